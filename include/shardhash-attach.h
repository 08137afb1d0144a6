/*
 * shardhash: has the real libmemcached place keys as a cluster says. MIT OR Apache-2.0.
 *
 * Build with `pkg-config shardhash libmemcached`. The functions are inline, so they are compiled
 * against your own libmemcached, and libshardhash never links it.
 *
 * Under the modula distribution, libmemcached takes a key's hash modulo the number of servers. An
 * attached client has the cluster's servers in the cluster's order, and a hash that is the index of
 * the key's server.
 */

#ifndef SHARDHASH_ATTACH_H
#define SHARDHASH_ATTACH_H

#include <libmemcached/memcached.h>
#include <shardhash.h>
#include <string.h>

/* The names that end with an underscore are this header's own. */

static inline const shardhash_attachment_st *shardhash_attachment_of_(const memcached_st *client) {
    if (!client || client->hashkit.base_hash.function != shardhash_attachment_index) return NULL;
    return (const shardhash_attachment_st *)client->hashkit.base_hash.context;
}

static inline bool shardhash_has_servers_(const memcached_st *client,
                                          const shardhash_attachment_st *attachment) {
    uint32_t count = memcached_server_count(client), index;
    if (count != shardhash_attachment_settings(attachment).servers) return false;
    for (index = 0; index < count; index++) {
        const memcached_instance_st *server = memcached_server_instance_by_position(client, index);
        uint16_t port = 0;
        const char *host = shardhash_attachment_server(attachment, index, &port);
        if (strcmp(memcached_server_name(server), host) != 0) return false;
        if (port && memcached_server_port(server) != port) return false;
    }
    return true;
}

/*
 * Whether the client still places keys as its cluster says. It compares the settings and the list
 * of servers, and neither allocates nor connects.
 *
 * Setting a hash, a distribution, sorted hosts, a namespace or replicas detaches a client, as does
 * a change to its servers, and libmemcached reports none of that. A client that follows a shared
 * cluster also counts as detached from when that gets another list until it is attached again.
 */
static inline bool shardhash_is_attached(const memcached_st *client) {
    const shardhash_attachment_st *attachment = shardhash_attachment_of_(client);
    shardhash_attachment_settings_st wanted = shardhash_attachment_settings(attachment);
    const char *prefix;
    if (!wanted.is_current || client->distribution != MEMCACHED_DISTRIBUTION_MODULA ||
        client->flags.use_sort_hosts || client->flags.hash_with_namespace ||
        (client->flags.binary_protocol ? client->number_of_replicas : 0) != wanted.replicas) {
        return false;
    }
    /* It changes nothing, though it takes no const handle. */
    prefix = (const char *)memcached_callback_get((memcached_st *)(uintptr_t)client,
                                                  MEMCACHED_CALLBACK_NAMESPACE, NULL);
    return strcmp(prefix ? prefix : "", wanted.prefix) == 0 &&
           shardhash_has_servers_(client, attachment);
}

static inline memcached_return_t shardhash_attach_(memcached_st *client, const shardhash_st *cluster,
                                                   const shardhash_shared_st *shared) {
    const shardhash_attachment_st *attachment = NULL, *earlier = shardhash_attachment_of_(client);
    shardhash_attachment_settings_st wanted;
    memcached_return_t outcome;
    uint32_t index;
    /* An earlier cluster's replicas are not the client's own choice. */
    uint32_t replicas = client && !earlier ? client->number_of_replicas : 0;
    switch (shardhash_attachment_get(cluster, shared, client && client->flags.binary_protocol,
                                     replicas, client ? &attachment : NULL)) {
    case SHARDHASH_SUCCESS: break;
    case SHARDHASH_NO_SERVERS: return MEMCACHED_NO_SERVERS;
    case SHARDHASH_E2BIG: return MEMCACHED_KEY_TOO_BIG;
    case SHARDHASH_INVALID_ARGUMENTS:
        return client && (cluster || shared) ? MEMCACHED_NOT_SUPPORTED : MEMCACHED_INVALID_ARGUMENTS;
    default: return MEMCACHED_FAILURE;
    }
    if (attachment == earlier && shardhash_is_attached(client)) return MEMCACHED_SUCCESS;

    /* From here on, only a lack of memory can stop it. */
    wanted = shardhash_attachment_settings(attachment);
    outcome = memcached_callback_set(client, MEMCACHED_CALLBACK_NAMESPACE,
                                     wanted.prefix[0] ? wanted.prefix : NULL);
    /* First, so that no ring is built for the new servers, and they are not sorted. */
    client->distribution = MEMCACHED_DISTRIBUTION_MODULA;
    client->flags.use_sort_hosts = false;
    /* libmemcached would join the two with strncpy, which stops at a NUL in a binary key. */
    client->flags.hash_with_namespace = false;
    client->number_of_replicas = wanted.replicas;
    /* In place, since memcached_set_hashkit would drop the encryption key. */
    client->hashkit.base_hash.function = shardhash_attachment_index;
    client->hashkit.base_hash.context = (void *)(uintptr_t)attachment;
    if (!shardhash_has_servers_(client, attachment)) {
        memcached_servers_reset(client);
        for (index = 0; index < wanted.servers && outcome == MEMCACHED_SUCCESS; index++) {
            uint16_t port = 0;
            const char *host = shardhash_attachment_server(attachment, index, &port);
            outcome = host[0] == '/' ? memcached_server_add_unix_socket(client, host)
                                     : memcached_server_add(client, host, port);
        }
    }
    /* With no servers its calls fail, where with some of them they would go astray. */
    if (outcome != MEMCACHED_SUCCESS) memcached_servers_reset(client);
    return outcome;
}

/*
 * Gives the client the cluster's servers, prefix, replicas and placement. Its clones and pools get
 * them too. Its other settings stay, such as the protocol, time-outs, a login and an encryption key.
 *
 * The cluster is copied, so you may then change or free it. One copy of each distinct cluster stays
 * in memory until the program ends.
 *
 * A refusal leaves the client as it was, and shardhash_last_error_message() says why:
 *   MEMCACHED_NOT_SUPPORTED      libmemcached can't do what the cluster's client does: it rewrites
 *                                keys, or has a prefix or replicas that this client can't have.
 *   MEMCACHED_KEY_TOO_BIG        The prefix has more than 127 bytes.
 *   MEMCACHED_NO_SERVERS         The cluster has no server for some keys, though none is down.
 *   MEMCACHED_INVALID_ARGUMENTS  An argument is NULL.
 * If libmemcached runs out of memory, the client is left with no servers.
 */
static inline memcached_return_t shardhash_attach(memcached_st *client,
                                                  const shardhash_st *cluster) {
    return shardhash_attach_(client, cluster, NULL);
}

/*
 * The same, but the client follows what is published to `shared`, from any thread.
 *
 * A server that is marked down or removed, and a new weight or setting, count from the next look-up.
 * Only the client's own thread can give it a server that is new, so call this again before each
 * request, or each time that you take a client from a pool. It is cheap when nothing has changed.
 * Until then, the keys of a new server go where they went before.
 */
static inline memcached_return_t shardhash_attach_shared(memcached_st *client,
                                                         const shardhash_shared_st *shared) {
    return shardhash_attach_(client, NULL, shared);
}

#endif
