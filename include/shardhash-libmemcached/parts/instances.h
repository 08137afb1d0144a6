/* What can be asked of one server. We never connect, so each is as it is before a first request. */
#ifndef SHARDHASH_LM_INSTANCES_H
#define SHARDHASH_LM_INSTANCES_H

#include "types.h"

static inline const char *memcached_server_name(const memcached_instance_st *server) {
    return server ? server->hostname : NULL;
}

static inline in_port_t memcached_server_port(const memcached_instance_st *server) {
    return server ? server->port : 0;
}

static inline const char *memcached_server_type(const memcached_instance_st *server) {
    static const char *const names[] = {"TCP", "UDP", "SOCKET"};
    bool is_known = server && (unsigned)server->type < SHARDHASH_LM_LENGTH(names);
    return is_known ? names[server->type] : "UNKNOWN";
}

static inline memcached_return_t
memcached_server_error_return(const memcached_instance_st *server) {
    return server ? MEMCACHED_SUCCESS : MEMCACHED_INVALID_ARGUMENTS;
}

static inline const char *memcached_server_error(const memcached_instance_st *server) {
    return server ? memcached_strerror(server->root, MEMCACHED_SUCCESS) : NULL;
}

#define SHARDHASH_LM_UNCONNECTED(result, name, value)                \
    static inline result name(const memcached_instance_st *server) { \
        (void)server;                                                \
        return value;                                                \
    }
SHARDHASH_LM_UNCONNECTED(in_port_t, memcached_server_srcport, 0)
SHARDHASH_LM_UNCONNECTED(uint32_t, memcached_server_response_count, 0)
SHARDHASH_LM_UNCONNECTED(uint8_t, memcached_server_major_version, UINT8_MAX)
SHARDHASH_LM_UNCONNECTED(uint8_t, memcached_server_minor_version, UINT8_MAX)
SHARDHASH_LM_UNCONNECTED(uint8_t, memcached_server_micro_version, UINT8_MAX)

static inline const memcached_instance_st *
memcached_server_get_last_disconnect(const memcached_st *handle) {
    (void)handle;
    return NULL;
}

static inline void memcached_reset_last_disconnected_server(memcached_st *handle) { (void)handle; }

static inline void memcached_server_error_reset(memcached_server_st *server) { (void)server; }

#endif
