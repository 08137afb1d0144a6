/* The random calls. Every server is on loopback, or a socket in a folder that doesn't exist. */
#include "compare.h"

#include <stdio.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define ANY(array) ((array)[below(COUNT(array))])
#define APPEND(text, ...) snprintf((text) + strlen(text), sizeof(text) - strlen(text), __VA_ARGS__)

static const uint16_t PORTS[] = {11211, 11211, 11211, 11212, 0, 1, 9999, 65535};

/* Most pairs have no weight above 1, since a single one turns weighting on. */
static uint32_t weight_limit;

static const char *any_address(void) {
    static char address[16];
    /* The narrow range gives duplicates. */
    snprintf(address, sizeof address, "127.0.%u.%u", below(2), 1 + below(below(2) ? 12 : 254));
    return address;
}

static const char *any_socket(void) {
    static char path[40];
    snprintf(path, sizeof path, "/nonexistent/Cache-%u.sock", below(20));
    return path;
}

static uint32_t room(const struct pair *pair) {
    return most_servers() - memcached_server_count(pair->real);
}

static void add_server(struct pair *pair) {
    const char *hosts[] = {"localhost", "::1", "[::1]", "", any_socket()};
    const char *host = below(4) ? any_address() : ANY(hosts);
    uint16_t port = ANY(PORTS);
    uint32_t weight = below(weight_limit);
    if (!room(pair)) return;
    switch (below(12)) {
    case 0:
        host = any_socket();
        note("server_add_unix_socket %s", host);
        same("result", memcached_server_add_unix_socket(pair->real, host),
             shardhash_server_add_unix_socket(pair->ours, host));
        break;
    case 1:
        host = any_socket();
        note("server_add_unix_socket_with_weight %s %u", host, weight);
        same("result", memcached_server_add_unix_socket_with_weight(pair->real, host, weight),
             shardhash_server_add_unix_socket_with_weight(pair->ours, host, weight));
        break;
    case 2:
    case 3:
        note("server_add '%s' %u", host, port);
        same("result", memcached_server_add(pair->real, host, port),
             shardhash_server_add(pair->ours, host, port));
        break;
    default:
        note("server_add_with_weight '%s' %u %u", host, port, weight);
        same("result", memcached_server_add_with_weight(pair->real, host, port, weight),
             shardhash_server_add_with_weight(pair->ours, host, port, weight));
    }
}

static void push_servers(struct pair *pair) {
    char text[MOST_SERVERS * 64] = "";
    if (!room(pair)) return;
    uint32_t count = 1 + below(below(8) && room(pair) > 5 ? 5 : room(pair));
    if (!below(60)) count = room(pair);
    for (uint32_t n = 0; n < count; n++) {
        const char *hosts[] = {"localhost", "[::1]", any_socket()};
        APPEND(text, "%s%s", !n ? "" : below(4) ? "," : ", ", below(4) ? any_address() : ANY(hosts));
        if (!below(4)) continue;
        APPEND(text, ":%u", ANY(PORTS));
        if (below(2)) APPEND(text, "%c%u", below(2) ? ':' : ' ', below(weight_limit));
    }
    note("server_push %s", text);
    memcached_server_list_st list = memcached_servers_parse(text);
    same("result", memcached_server_push(pair->real, list), shardhash_server_push(pair->ours, text));
    memcached_server_list_free(list);
}

static void set(struct pair *pair, memcached_behavior_t behavior, uint64_t value) {
    note("behavior_set %s %lu", libmemcached_string_behavior(behavior), (unsigned long)value);
    same("result", memcached_behavior_set(pair->real, behavior, value),
         shardhash_behavior_set(pair->ours, behavior, value));
    same("value read back", memcached_behavior_get(pair->real, behavior),
         shardhash_behavior_get(pair->ours, behavior));
}

static void set_hash(struct pair *pair) {
    uint32_t hash = below(MEMCACHED_HASH_CUSTOM);
    /* Debian's build has no hsieh, so try in its place a number that both must refuse. */
    if (hash == MEMCACHED_HASH_HSIEH) hash = MEMCACHED_HASH_CUSTOM;
    set(pair, below(4) ? MEMCACHED_BEHAVIOR_HASH : MEMCACHED_BEHAVIOR_KETAMA_HASH, hash);
}

static void set_distribution(struct pair *pair) {
    set(pair, MEMCACHED_BEHAVIOR_DISTRIBUTION, below(MEMCACHED_DISTRIBUTION_CONSISTENT_MAX + 1));
}

static void set_switch(struct pair *pair) {
    static const memcached_behavior_t switches[] = {
        MEMCACHED_BEHAVIOR_KETAMA, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED,
        MEMCACHED_BEHAVIOR_SORT_HOSTS, MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY};
    set(pair, ANY(switches), below(4));
}

/* Any behavior with no say in placement that libmemcached takes in its present state. */
static void set_inert(struct pair *pair) {
    memcached_behavior_t behavior = (memcached_behavior_t)below(MEMCACHED_BEHAVIOR_MAX);
    uint64_t value = below(2) ? below(2) : below(5000);
    switch (behavior) {
    case MEMCACHED_BEHAVIOR_HASH:
    case MEMCACHED_BEHAVIOR_KETAMA_HASH:
    case MEMCACHED_BEHAVIOR_DISTRIBUTION:
        return;
    default:
        break;
    }
    memcached_st *trial = memcached_clone(NULL, pair->real);
    bool taken = memcached_behavior_set(trial, behavior, value) == MEMCACHED_SUCCESS;
    memcached_free(trial);
    if (taken) set(pair, behavior, value);
}

static void set_namespace(struct pair *pair) {
    static const size_t lengths[] = {0, 1, 4, 4, 20, 127, 128};
    char text[129] = "";
    for (size_t at = 0, length = ANY(lengths); at < length; at++) text[at] = (char)('!' + below(94));
    const char *name = *text ? text : NULL; /* libmemcached clears it with NULL, we with "". */
    note("set_namespace '%s'", text);
    same("success",
         memcached_callback_set(pair->real, MEMCACHED_CALLBACK_NAMESPACE, name) == MEMCACHED_SUCCESS,
         shardhash_set_namespace(pair->ours, text) == SHARDHASH_SUCCESS);
    if (below(2)) set(pair, MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY, 1);
}

static void set_buckets(struct pair *pair) {
    uint32_t hosts[1024], servers = memcached_server_count(pair->real);
    uint32_t count = below(3) ? 1u << below(11) : 1 + below(COUNT(hosts));
    if (!servers) return;
    for (uint32_t n = 0; n < count; n++) hosts[n] = below(servers);
    const uint32_t *forward = below(2) ? hosts : NULL;
    note("bucket_set %u", count);
    same("result", memcached_bucket_set(pair->real, hosts, forward, count, 1),
         shardhash_bucket_set(pair->ours, hosts, forward, count, 1));
}

static uint32_t polynomial(const char *key, size_t length, void *factor) {
    uint32_t hash = 7;
    while (length--) hash = (hash + (unsigned char)*key++) * *(uint32_t *)factor;
    return hash;
}

static void set_custom_hash(struct pair *pair) {
    /* With a factor of 1 most points of a ring are equal. */
    static uint32_t factors[] = {1, 31, 2654435761u};
    uint32_t *factor = &ANY(factors);
    hashkit_st *kit = hashkit_clone(NULL, memcached_get_hashkit(pair->real));
    hashkit_set_custom_function(kit, polynomial, factor);
    note("set_custom_hash %u", *factor);
    same("result", memcached_set_hashkit(pair->real, kit),
         shardhash_set_custom_hash(pair->ours, polynomial, factor));
    hashkit_free(kit);
}

static void clone_both(struct pair *pair) {
    struct pair clones = {memcached_clone(NULL, pair->real), shardhash_clone(pair->ours)};
    note("clone");
    memcached_free(pair->real);
    shardhash_free(pair->ours);
    *pair = clones;
}

static void copy_ours(struct pair *pair) {
    shardhash_st *copy = shardhash_copy(pair->ours);
    note("copy");
    shardhash_free(pair->ours);
    pair->ours = copy;
}

void change_pair(struct pair *pair) {
    static void (*const calls[])(struct pair *) = {
        add_server,       add_server,       push_servers, set_hash,        set_hash,   set_switch,
        set_distribution, set_distribution, set_switch,   set_switch,      set_switch, set_inert,
        set_inert,        set_namespace,    set_buckets,  set_custom_hash, clone_both, copy_ours};
    ANY(calls)(pair);
}

static memcached_st *parse_options(shardhash_st *ours) {
    static const char *const hashes[] = {"MD5",     "CRC",      "FNV1_64", "FNV1A_64",
                                         "FNV1_32", "FNV1A_32", "MURMUR",  "JENKINS"};
    static const char *const distributions[] = {"CONSISTENT", "CONSISTENT", "consistent",
                                                "MODULA", "CONSISTENT,MD5"};
    static const char *const namespaces[] = {"app_v2", "\"app:\""};
    static const char *const others[] = {
        "--SORT-HOSTS",  "--HASH-WITH-NAMESPACE", "--BINARY-PROTOCOL", "--NUMBER-OF-REPLICAS=2",
        "--TCP-NODELAY", "--CONNECT-TIMEOUT=250", "--POOL-MAX=8",      "--REMOVE-FAILED-SERVERS=1"};
    char text[2048] = "";
    uint32_t count = 1 + below(most_servers() < 12 ? most_servers() : 12);
    uint32_t hash_at = below(2 * count), namespace_at = below(2 * count);
    for (uint32_t n = 0; n < count; n++) {
        if (n) APPEND(text, " ");
        if (n == hash_at) APPEND(text, "--HASH=%s ", ANY(hashes));
        if (n == namespace_at) APPEND(text, "--NAMESPACE=%s ", ANY(namespaces));
        if (!below(4)) APPEND(text, "--DISTRIBUTION=%s ", ANY(distributions));
        if (!below(3)) APPEND(text, "%s ", ANY(others));
        if (below(8)) {
            APPEND(text, "--SERVER=%s", below(6) ? any_address() : "localhost");
            if (below(2)) APPEND(text, ":%u", ANY(PORTS));
        } else {
            APPEND(text, "--SOCKET=\"%s\"", any_socket());
        }
        if (below(2)) APPEND(text, "/?%u", below(weight_limit) % 100000);
    }
    note("options %s", text);
    memcached_st *real = memcached(text, strlen(text));
    same("success", true, real != NULL);
    same("result", MEMCACHED_SUCCESS, shardhash_parse_options(ours, text));
    return real;
}

struct pair create_pair(void) {
    static const uint32_t weight_limits[] = {2, 2, 2, 3, 6, 1000, UINT32_MAX};
    struct pair pair = {NULL, shardhash_create()};
    weight_limit = ANY(weight_limits);
    pair.real = below(4) ? memcached_create(NULL) : parse_options(pair.ours);
    while (!memcached_server_count(pair.real)) change_pair(&pair);
    if (below(2)) push_servers(&pair);
    return pair;
}
