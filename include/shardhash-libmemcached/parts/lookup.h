/* From keys to servers and hash values. */
#ifndef SHARDHASH_LM_LOOKUP_H
#define SHARDHASH_LM_LOOKUP_H

#include "keys.h"
#include "servers.h"

static inline uint32_t memcached_generate_hash_value(const char *key, size_t length,
                                                     memcached_hash_t hash) {
    return libhashkit_digest(key, length, (hashkit_hash_algorithm_t)hash);
}

static inline const hashkit_st *memcached_get_hashkit(const memcached_st *handle) {
    return handle ? &handle->hashkit : NULL;
}

/* Copies the kit. Like MEMCACHED_BEHAVIOR_HASH, this leaves the ring as it was built. */
static inline memcached_return_t memcached_set_hashkit(memcached_st *handle, hashkit_st *kit) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    hashkit_clone(&handle->hashkit, kit);
    return MEMCACHED_SUCCESS;
}

/* Copies `length` bytes as a C string: those after a NUL become NULs too. */
static inline void shardhash_lm_copy_to_nul(char *to, const char *from, size_t length) {
    const char *nul = length ? (const char *)memchr(from, '\0', length) : from;
    size_t kept = nul ? (size_t)(nul - from) : length;
    if (kept) memcpy(to, from, kept);
    memset(to + kept, 0, length - kept);
}

/* The hash of the namespace and the key; 0 if together they are longer than a key may be. */
static inline uint32_t shardhash_lm_namespaced_hash(const memcached_st *handle, const char *key,
                                                    size_t length) {
    char whole[MEMCACHED_MAX_KEY];
    size_t start = handle->shardhash_lm.namespace_length;
    if (length >= sizeof whole - start) return 0;
    shardhash_lm_copy_to_nul(whole, handle->shardhash_lm.namespace_text, start);
    shardhash_lm_copy_to_nul(whole + start, key, length);
    return hashkit_digest(&handle->hashkit, whole, start + length);
}

static inline uint32_t shardhash_lm_position_of(const memcached_st *handle, uint32_t value) {
    uint32_t count = handle->number_of_hosts;
    if (shardhash_lm_has_ring(handle)) {
        const shardhash_lm_ring *ring = shardhash_lm_planned_ring(handle);
        uint32_t member = ring ? shardhash_index_of_hash(ring->native, value) : UINT32_MAX;
        return member == UINT32_MAX ? member : ring->positions[member];
    }
    if (handle->distribution == MEMCACHED_DISTRIBUTION_VIRTUAL_BUCKET) {
        const uint32_t *buckets = handle->shardhash_lm.buckets;
        if (buckets) return buckets[value & (handle->shardhash_lm.bucket_count - 1)];
        return value & (count - 1);
    }
    if (!count) return UINT32_MAX;
    bool is_random = handle->distribution == MEMCACHED_DISTRIBUTION_RANDOM;
    return (is_random ? (uint32_t)shardhash_lm_random() : value) % count;
}

/* The position of the key's server, despite the name. UINT32_MAX if there is none. */
static inline uint32_t memcached_generate_hash(const memcached_st *handle, const char *key,
                                               size_t length) {
    if (!handle) return UINT32_MAX;
    /* With one server no key is hashed, which shows under a bucket map. */
    if (handle->number_of_hosts == 1) return shardhash_lm_position_of(handle, 0);
    if (!key && length) return UINT32_MAX;
    uint32_t value = handle->flags.hash_with_namespace
                         ? shardhash_lm_namespaced_hash(handle, key, length)
                         : hashkit_digest(&handle->hashkit, key, length);
    return shardhash_lm_position_of(handle, value);
}

/* As in libmemcached, `*code` is written only on failure. */
static inline const memcached_instance_st *memcached_server_by_key(memcached_st *handle,
                                                                   const char *key, size_t length,
                                                                   memcached_return_t *code) {
    memcached_return_t fault = handle ? MEMCACHED_NO_SERVERS : MEMCACHED_INVALID_ARGUMENTS;
    if (memcached_server_count(handle)) {
        fault = shardhash_lm_check_key(handle, key, length, handle->flags.verify_key);
    }
    if (fault == MEMCACHED_SUCCESS) {
        uint32_t position = memcached_generate_hash(handle, key, length);
        if (position < handle->number_of_hosts) return &handle->servers[position];
        fault = MEMCACHED_NO_SERVERS;
    }
    if (code) *code = fault;
    return NULL;
}

#endif
