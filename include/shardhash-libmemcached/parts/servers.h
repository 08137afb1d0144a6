/* A handle's servers: adding them, and reading them back. */
#ifndef SHARDHASH_LM_SERVERS_H
#define SHARDHASH_LM_SERVERS_H

#include "distribute.h"

#define SHARDHASH_LM_MOST_SERVERS 100000

/* Whether libshardhash can put the host on a ring: it must be UTF-8, and have no login. */
static inline bool shardhash_lm_is_hashable(const char *host) {
    const char *odd = host;
    while (*odd && *odd != '@' && !(*odd & 0x80)) odd++;
    if (!*odd) return true;
    const uint16_t port = MEMCACHED_DEFAULT_PORT;
    const uint32_t weight = 1;
    shardhash_st *trial = shardhash_create();
    bool is_taken = !shardhash_server_push_list(trial, &host, &port, &weight, 1);
    shardhash_free(trial);
    return is_taken;
}

static inline bool shardhash_lm_make_room(memcached_st *handle) {
    uint32_t *room = &handle->shardhash_lm.room_for_servers;
    if (handle->number_of_hosts < *room) return true;
    uint32_t more = *room ? 2 * *room : 8;
    void *servers = (handle->allocators.realloc)(
        handle, handle->servers, more * sizeof *handle->servers, handle->allocators.context);
    if (!servers) return false;
    handle->servers = (memcached_instance_st *)servers;
    *room = more;
    return true;
}

/* Puts a server at the end of the list, and does no more. */
static inline memcached_return_t shardhash_lm_append(memcached_st *handle, const char *host,
                                                     in_port_t port, uint32_t weight,
                                                     memcached_connection_t type) {
    if (!*host) host = "localhost";
    size_t length = strlen(host);
    if (length >= MEMCACHED_NI_MAXHOST) {
        return shardhash_lm_refuse(handle, "Invalid hostname provided");
    }
    if (!shardhash_lm_is_hashable(host)) {
        return shardhash_lm_refuse(handle, shardhash_last_error_message());
    }
    if (handle->number_of_hosts == SHARDHASH_LM_MOST_SERVERS) {
        return shardhash_lm_refuse(handle, "too many servers; give at most 100000");
    }
    if (!shardhash_lm_make_room(handle)) return shardhash_lm_out_of_memory(handle);
    char *copy = shardhash_lm_copy_text(handle, host, length);
    if (!copy) return shardhash_lm_out_of_memory(handle);
    memcached_instance_st server = {copy, port, weight ? weight : 1, type, 0, handle, 0, false};
    handle->servers[handle->number_of_hosts++] = server;
    return MEMCACHED_SUCCESS;
}

static inline void shardhash_lm_keep_first(memcached_st *handle, uint32_t count) {
    while (handle->number_of_hosts > count) {
        shardhash_lm_release(handle, handle->servers[--handle->number_of_hosts].hostname);
    }
}

/*
 * Ends a call that appended to `old_count` servers, with the appending's `code`. If the call's
 * `weights_count`, a weight above 1 turns weighting on.
 */
static inline memcached_return_t shardhash_lm_appended(memcached_st *handle, uint32_t old_count,
                                                       bool weights_count,
                                                       memcached_return_t code) {
    if (code != MEMCACHED_SUCCESS) {
        shardhash_lm_keep_first(handle, old_count);
        return code;
    }
    uint32_t at;
    for (at = old_count; weights_count && at < handle->number_of_hosts; at++) {
        if (handle->servers[at].weight > 1) handle->ketama.weighted_ = true;
    }
    return shardhash_lm_distribute(handle, old_count);
}

static inline memcached_return_t shardhash_lm_add(memcached_st *handle, const char *host,
                                                  in_port_t port, uint32_t weight,
                                                  memcached_connection_t type) {
    uint32_t old_count = handle->number_of_hosts;
    memcached_return_t code = shardhash_lm_append(handle, host, port, weight, type);
    return shardhash_lm_appended(handle, old_count, shardhash_lm_has_ring(handle), code);
}

/* No host means localhost, and port 0 means 11211, even for a path. */
static inline memcached_return_t memcached_server_add_with_weight(memcached_st *handle,
                                                                  const char *host, in_port_t port,
                                                                  uint32_t weight) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    if (!host) host = "";
    if (!port) port = MEMCACHED_DEFAULT_PORT;
    return shardhash_lm_add(handle, host, port, weight,
                            *host == '/' ? MEMCACHED_CONNECTION_UNIX_SOCKET
                                         : MEMCACHED_CONNECTION_TCP);
}

static inline memcached_return_t memcached_server_add(memcached_st *handle, const char *host,
                                                      in_port_t port) {
    return memcached_server_add_with_weight(handle, host, port, 1);
}

static inline memcached_return_t
memcached_server_add_unix_socket_with_weight(memcached_st *handle, const char *path,
                                             uint32_t weight) {
    if (!handle) return MEMCACHED_FAILURE;
    if (!path || !*path || strlen(path) >= MEMCACHED_NI_MAXHOST) {
        return shardhash_lm_refuse(handle, "Invalid filename for socket provided");
    }
    return shardhash_lm_add(handle, path, 0, weight, MEMCACHED_CONNECTION_UNIX_SOCKET);
}

static inline memcached_return_t memcached_server_add_unix_socket(memcached_st *handle,
                                                                  const char *path) {
    return memcached_server_add_unix_socket_with_weight(handle, path, 1);
}

/* libmemcached refuses these two; MEMCACHED_BEHAVIOR_USE_UDP took their place. */
static inline memcached_return_t memcached_server_add_udp_with_weight(memcached_st *handle,
                                                                      const char *host,
                                                                      in_port_t port,
                                                                      uint32_t weight) {
    (void)host, (void)port, (void)weight;
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    return shardhash_lm_fail(handle, MEMCACHED_DEPRECATED, NULL);
}

static inline memcached_return_t memcached_server_add_udp(memcached_st *handle, const char *host,
                                                          in_port_t port) {
    return memcached_server_add_udp_with_weight(handle, host, port, 1);
}

static inline memcached_return_t memcached_server_push(memcached_st *handle,
                                                       memcached_server_list_st list) {
    if (!list) return MEMCACHED_SUCCESS;
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    uint32_t old_count = handle->number_of_hosts;
    memcached_return_t code = MEMCACHED_SUCCESS;
    uint32_t at;
    for (at = 0; code == MEMCACHED_SUCCESS && at < list->number_of_hosts; at++) {
        const memcached_server_st *next = &list[at];
        code = shardhash_lm_append(handle, next->hostname, next->port, next->weight, next->type);
    }
    return shardhash_lm_appended(handle, old_count, true, code);
}

/* Pushes the servers of `from`, as a list. */
static inline memcached_return_t memcached_push(memcached_st *handle, const memcached_st *from) {
    if (from && !from->number_of_hosts) return MEMCACHED_SUCCESS;
    if (!handle || !from) return MEMCACHED_INVALID_ARGUMENTS;
    uint32_t old_count = handle->number_of_hosts, count = from->number_of_hosts;
    memcached_return_t code = MEMCACHED_SUCCESS;
    uint32_t at;
    for (at = 0; code == MEMCACHED_SUCCESS && at < count; at++) {
        memcached_instance_st next = from->servers[at];
        code = shardhash_lm_append(handle, next.hostname, next.port, next.weight, next.type);
    }
    return shardhash_lm_appended(handle, old_count, true, code);
}

/* The behaviors stay, and so does weighting that a weight turned on. */
static inline void memcached_servers_reset(memcached_st *handle) {
    if (!handle) return;
    shardhash_lm_drop_ring(handle);
    shardhash_lm_keep_first(handle, 0);
    shardhash_lm_release(handle, handle->servers);
    handle->servers = NULL;
    handle->shardhash_lm.room_for_servers = 0;
    handle->shardhash_lm.has_retry_times = false;
}

static inline uint32_t memcached_server_count(const memcached_st *handle) {
    return handle ? handle->number_of_hosts : 0;
}

/* It lasts until the list changes. NULL past the end. */
static inline const memcached_instance_st *
memcached_server_instance_by_position(const memcached_st *handle, uint32_t position) {
    return position < memcached_server_count(handle) ? &handle->servers[position] : NULL;
}

/* Calls each function for each server, even after one has failed. */
static inline memcached_return_t memcached_server_cursor(const memcached_st *handle,
                                                         const memcached_server_fn *functions,
                                                         void *context, uint32_t function_count) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    if (!handle->number_of_hosts) return MEMCACHED_NO_SERVERS;
    if (!functions && function_count) return MEMCACHED_INVALID_ARGUMENTS;
    memcached_return_t code = MEMCACHED_SUCCESS;
    uint32_t at;
    for (at = 0; at < handle->number_of_hosts; at++) {
        uint32_t n;
        for (n = 0; n < function_count; n++) {
            if (memcached_failed(functions[n](handle, &handle->servers[at], context))) {
                code = MEMCACHED_SOME_ERRORS;
            }
        }
    }
    return code;
}

#endif
