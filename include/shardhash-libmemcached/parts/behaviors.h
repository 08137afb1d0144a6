/* Setting and reading behaviors, and the bucket map. */
#ifndef SHARDHASH_LM_BEHAVIORS_H
#define SHARDHASH_LM_BEHAVIORS_H

#include "distribute.h"

/* The behaviors that are kept in a field, and its type. Reading one gives just that field. */
#define SHARDHASH_LM_FIELDS(X)                                    \
    X(AUTO_EJECT_HOSTS, bool, flags.auto_eject_hosts)             \
    X(REMOVE_FAILED_SERVERS, bool, flags.auto_eject_hosts)        \
    X(HASH_WITH_PREFIX_KEY, bool, flags.hash_with_namespace)      \
    X(SORT_HOSTS, bool, flags.use_sort_hosts)                     \
    X(BINARY_PROTOCOL, bool, flags.binary_protocol)               \
    X(BUFFER_REQUESTS, bool, flags.buffer_requests)               \
    X(NO_BLOCK, bool, flags.no_block)                             \
    X(RANDOMIZE_REPLICA_READ, bool, flags.randomize_replica_read) \
    X(SUPPORT_CAS, bool, flags.support_cas)                       \
    X(TCP_KEEPALIVE, bool, flags.tcp_keepalive)                   \
    X(TCP_NODELAY, bool, flags.tcp_nodelay)                       \
    X(USE_UDP, bool, flags.use_udp)                               \
    X(VERIFY_KEY, bool, flags.verify_key)                         \
    X(CONNECT_TIMEOUT, int32_t, connect_timeout)                  \
    X(DEAD_TIMEOUT, int32_t, dead_timeout)                        \
    X(POLL_TIMEOUT, int32_t, poll_timeout)                        \
    X(RCV_TIMEOUT, int32_t, rcv_timeout)                          \
    X(RETRY_TIMEOUT, int32_t, retry_timeout)                      \
    X(SND_TIMEOUT, int32_t, snd_timeout)                          \
    X(SOCKET_RECV_SIZE, int32_t, recv_size)                       \
    X(SOCKET_SEND_SIZE, int32_t, send_size)                       \
    X(IO_BYTES_WATERMARK, uint32_t, io_bytes_watermark)           \
    X(IO_KEY_PREFETCH, uint32_t, io_key_prefetch)                 \
    X(IO_MSG_WATERMARK, uint32_t, io_msg_watermark)               \
    X(NUMBER_OF_REPLICAS, uint32_t, number_of_replicas)           \
    X(SERVER_FAILURE_LIMIT, uint32_t, server_failure_limit)       \
    X(SERVER_TIMEOUT_LIMIT, uint32_t, server_timeout_limit)       \
    X(TCP_KEEPIDLE, uint32_t, tcp_keepidle)

#define SHARDHASH_LM_USER_DATA_IS_GONE "MEMCACHED_BEHAVIOR_USER_DATA deprecated."

static inline memcached_return_t shardhash_lm_set_distribution(memcached_st *handle,
                                                               uint32_t number) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    if (number >= MEMCACHED_DISTRIBUTION_CONSISTENT_MAX) {
        return shardhash_lm_refuse(handle, "Invalid memcached_server_distribution_t");
    }
    handle->distribution = (memcached_server_distribution_t)number;
    /* The others leave the weighting as it is. */
    if (shardhash_lm_has_ring(handle) && number != MEMCACHED_DISTRIBUTION_CONSISTENT_KETAMA_SPY) {
        handle->ketama.weighted_ = number == MEMCACHED_DISTRIBUTION_CONSISTENT_WEIGHTED;
    }
    return shardhash_lm_distribute(handle, 0);
}

static inline memcached_return_t shardhash_lm_set_hash(memcached_st *handle, bool is_key_hash,
                                                       uint32_t number) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    hashkit_st *kit = &handle->hashkit;
    shardhash_lm_hash *hash = is_key_hash ? &kit->base_hash : &kit->distribution_hash;
    if (hashkit_success(shardhash_lm_choose_hash(hash, number))) return MEMCACHED_SUCCESS;
    return shardhash_lm_refuse(handle, "Invalid memcached_hash_t()");
}

/* Refuses what libmemcached refuses, in its words. */
static inline memcached_return_t shardhash_lm_check_behavior(memcached_st *handle,
                                                             unsigned behavior, bool is_on) {
    const char *gone = NULL, *clash = NULL;
    bool udp = handle->flags.use_udp;
    if (behavior == MEMCACHED_BEHAVIOR_USER_DATA) {
        gone = SHARDHASH_LM_USER_DATA_IS_GONE;
    } else if (behavior == MEMCACHED_BEHAVIOR_CACHE_LOOKUPS) {
        gone = "MEMCACHED_BEHAVIOR_CACHE_LOOKUPS has been deprecated.";
    } else if (behavior == MEMCACHED_BEHAVIOR_CORK) {
        gone = "MEMCACHED_BEHAVIOR_CORK is now incorporated into the driver by default.";
    } else if (behavior == MEMCACHED_BEHAVIOR_LOAD_FROM_FILE) {
        clash = "MEMCACHED_BEHAVIOR_LOAD_FROM_FILE can not be set with memcached_behavior_set()";
    } else if (behavior == MEMCACHED_BEHAVIOR_SERVER_FAILURE_LIMIT && !is_on) {
        clash = "MEMCACHED_BEHAVIOR_SERVER_FAILURE_LIMIT requires a value greater then zero.";
    } else if (behavior == MEMCACHED_BEHAVIOR_VERIFY_KEY && handle->flags.binary_protocol) {
        clash = "MEMCACHED_BEHAVIOR_VERIFY_KEY if the binary protocol has been enabled.";
    } else if (behavior == MEMCACHED_BEHAVIOR_BUFFER_REQUESTS && udp) {
        clash = "MEMCACHED_BEHAVIOR_BUFFER_REQUESTS cannot be set while "
                "MEMCACHED_BEHAVIOR_USE_UDP is enabled.";
    } else if (behavior == MEMCACHED_BEHAVIOR_NOREPLY && udp && !is_on) {
        clash = "MEMCACHED_BEHAVIOR_NOREPLY cannot be disabled while "
                "MEMCACHED_BEHAVIOR_USE_UDP is enabled.";
    } else if (behavior >= MEMCACHED_BEHAVIOR_MAX) {
        clash = "Invalid behavior passed to memcached_behavior_set()";
    }
    if (gone) return shardhash_lm_fail(handle, MEMCACHED_DEPRECATED, gone);
    return clash ? shardhash_lm_refuse(handle, clash) : MEMCACHED_SUCCESS;
}

#define SHARDHASH_LM_STORE(name, type, field) \
    case MEMCACHED_BEHAVIOR_##name: handle->field = (type)value; break;

/* The order of calls matters: a ring is built with the hash and weighting of its moment. */
static inline memcached_return_t
memcached_behavior_set(memcached_st *handle, memcached_behavior_t behavior, uint64_t value) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    memcached_return_t code = shardhash_lm_check_behavior(handle, behavior, value != 0);
    if (code != MEMCACHED_SUCCESS) return code;
    switch ((unsigned)behavior) { SHARDHASH_LM_FIELDS(SHARDHASH_LM_STORE) }

    switch ((unsigned)behavior) {
    case MEMCACHED_BEHAVIOR_HASH:
    case MEMCACHED_BEHAVIOR_KETAMA_HASH:
        return shardhash_lm_set_hash(handle, behavior == MEMCACHED_BEHAVIOR_HASH, (uint32_t)value);
    case MEMCACHED_BEHAVIOR_DISTRIBUTION:
        return shardhash_lm_set_distribution(handle, (uint32_t)value);
    case MEMCACHED_BEHAVIOR_KETAMA:
        if (!value) return shardhash_lm_set_distribution(handle, MEMCACHED_DISTRIBUTION_MODULA);
        return shardhash_lm_set_distribution(handle, MEMCACHED_DISTRIBUTION_CONSISTENT_KETAMA);
    case MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED:
        /* Turning it off turns plain ketama on. */
        if (!value) return memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_KETAMA, 1);
        hashkit_set_function(&handle->hashkit, HASHKIT_HASH_MD5);
        hashkit_set_distribution_function(&handle->hashkit, HASHKIT_HASH_MD5);
        return shardhash_lm_set_distribution(handle, MEMCACHED_DISTRIBUTION_CONSISTENT_WEIGHTED);
    case MEMCACHED_BEHAVIOR_SORT_HOSTS: return shardhash_lm_distribute(handle, 0);
    case MEMCACHED_BEHAVIOR_BINARY_PROTOCOL:
        if (value) handle->flags.verify_key = false;
        break;
    case MEMCACHED_BEHAVIOR_USE_UDP:
        if (value) handle->flags.buffer_requests = false;
        handle->flags.reply = !value;
        break;
    case MEMCACHED_BEHAVIOR_NOREPLY: handle->flags.reply = !value; break;
    }
    return MEMCACHED_SUCCESS;
}

#define SHARDHASH_LM_LOAD(name, type, field) \
    case MEMCACHED_BEHAVIOR_##name: return (uint64_t)handle->field;

static inline uint64_t memcached_behavior_get(memcached_st *handle, memcached_behavior_t behavior) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    /* For a size that was not set, libmemcached asks a socket, and gives 0 if it can't connect. */
    if (behavior == MEMCACHED_BEHAVIOR_SOCKET_SEND_SIZE && handle->send_size == -1) return 0;
    if (behavior == MEMCACHED_BEHAVIOR_SOCKET_RECV_SIZE && handle->recv_size == -1) return 0;
    switch ((unsigned)behavior) {
        SHARDHASH_LM_FIELDS(SHARDHASH_LM_LOAD)
    case MEMCACHED_BEHAVIOR_HASH: return hashkit_get_function(&handle->hashkit);
    case MEMCACHED_BEHAVIOR_KETAMA_HASH: return hashkit_get_distribution_function(&handle->hashkit);
    case MEMCACHED_BEHAVIOR_DISTRIBUTION: return handle->distribution;
    case MEMCACHED_BEHAVIOR_KETAMA: return shardhash_lm_has_ring(handle);
    case MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED:
        return shardhash_lm_has_ring(handle) && handle->ketama.weighted_;
    case MEMCACHED_BEHAVIOR_NOREPLY: return !handle->flags.reply;
    case MEMCACHED_BEHAVIOR_LOAD_FROM_FILE: return handle->configure.filename != NULL;
    case MEMCACHED_BEHAVIOR_CACHE_LOOKUPS:
    case MEMCACHED_BEHAVIOR_CORK: return 1;
    case MEMCACHED_BEHAVIOR_USER_DATA:
        shardhash_lm_fail(handle, MEMCACHED_DEPRECATED, SHARDHASH_LM_USER_DATA_IS_GONE);
    }
    return 0;
}

static inline memcached_return_t
memcached_behavior_set_distribution(memcached_st *handle, memcached_server_distribution_t kind) {
    return shardhash_lm_set_distribution(handle, kind);
}

static inline memcached_server_distribution_t
memcached_behavior_get_distribution(memcached_st *handle) {
    return handle ? handle->distribution : MEMCACHED_DISTRIBUTION_CONSISTENT_MAX;
}

static inline memcached_return_t memcached_behavior_set_key_hash(memcached_st *handle,
                                                                 memcached_hash_t hash) {
    return shardhash_lm_set_hash(handle, true, hash);
}

static inline memcached_hash_t memcached_behavior_get_key_hash(memcached_st *handle) {
    return handle ? (memcached_hash_t)hashkit_get_function(&handle->hashkit) : MEMCACHED_HASH_MAX;
}

static inline memcached_return_t memcached_behavior_set_distribution_hash(memcached_st *handle,
                                                                          memcached_hash_t hash) {
    return shardhash_lm_set_hash(handle, false, hash);
}

/* As in libmemcached, this gives the key hash. MEMCACHED_BEHAVIOR_KETAMA_HASH gives the other. */
static inline memcached_hash_t memcached_behavior_get_distribution_hash(memcached_st *handle) {
    return memcached_behavior_get_key_hash(handle);
}

/* A key goes to `host_map[hash & (buckets - 1)]`. The other two have no say in placement. */
static inline memcached_return_t memcached_bucket_set(memcached_st *handle,
                                                      const uint32_t *host_map,
                                                      const uint32_t *forward_map, uint32_t buckets,
                                                      uint32_t replicas) {
    (void)forward_map, (void)replicas;
    if (!handle || !host_map) return MEMCACHED_INVALID_ARGUMENTS;
    uint32_t *copy = buckets ? (uint32_t *)calloc(buckets, sizeof *copy) : NULL;
    if (!copy) {
        /* libmemcached sets the distribution anew here, which can move keys. */
        shardhash_lm_set_distribution(handle, handle->distribution);
        return buckets ? MEMCACHED_MEMORY_ALLOCATION_FAILURE : MEMCACHED_INVALID_ARGUMENTS;
    }
    free(handle->shardhash_lm.buckets);
    handle->shardhash_lm.buckets = (uint32_t *)memcpy(copy, host_map, buckets * sizeof *copy);
    handle->shardhash_lm.bucket_count = buckets;
    return shardhash_lm_set_distribution(handle, MEMCACHED_DISTRIBUTION_VIRTUAL_BUCKET);
}

#endif
