/* Making, cloning, resetting and freeing handles. */
#ifndef SHARDHASH_LM_LIFETIME_H
#define SHARDHASH_LM_LIFETIME_H

#include "servers.h"

static inline void shardhash_lm_initialise(memcached_st *handle, bool is_on_heap) {
    memset(handle, 0, sizeof *handle);
    handle->options.is_allocated = is_on_heap;
    handle->shardhash_lm.on_heap = is_on_heap ? handle : NULL;
    handle->flags.reply = true;
    handle->poll_timeout = MEMCACHED_DEFAULT_TIMEOUT;
    handle->connect_timeout = MEMCACHED_DEFAULT_CONNECT_TIMEOUT;
    handle->retry_timeout = MEMCACHED_SERVER_FAILURE_RETRY_TIMEOUT;
    handle->server_failure_limit = MEMCACHED_SERVER_FAILURE_LIMIT;
    handle->send_size = handle->recv_size = -1;
    handle->io_msg_watermark = 500;
    handle->io_bytes_watermark = 66560;
    handle->query_id = 1;
    handle->configure.initial_pool_size = handle->configure.max_pool_size = 1;
    handle->configure.version = -1;
    shardhash_lm_use_c_allocators(handle);
}

/* A handle in the caller's `place`, or on the heap if that is NULL. Free either kind. */
static inline memcached_st *memcached_create(memcached_st *place) {
    memcached_st *handle = place ? place : (memcached_st *)malloc(sizeof *handle);
    if (handle) shardhash_lm_initialise(handle, !place);
    return handle;
}

static inline void shardhash_lm_empty(memcached_st *handle) {
    if (handle->on_cleanup) handle->on_cleanup(handle);
    memcached_servers_reset(handle);
    shardhash_lm_forget_errors(handle);
    shardhash_lm_release(handle, handle->configure.filename);
    handle->configure.filename = NULL;
    free(handle->shardhash_lm.buckets);
    handle->shardhash_lm.buckets = NULL;
}

static inline void memcached_free(memcached_st *handle) {
    SHARDHASH_LM_HIDE(handle);
    if (!handle) return;
    shardhash_lm_empty(handle);
    if (!handle->options.is_allocated) return;
    /* So that memcached_clone takes this memory, if malloc hands it out again. */
    *(const memcached_st *volatile *)&handle->shardhash_lm.on_heap = NULL;
    free(handle);
}

/* Back to no servers and the default behaviors. */
static inline memcached_return_t memcached_reset(memcached_st *handle) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    uint64_t query_id = handle->query_id;
    shardhash_lm_empty(handle);
    shardhash_lm_initialise(handle, handle->options.is_allocated);
    handle->query_id = query_id;
    return MEMCACHED_SUCCESS;
}

/* Gives the new `clone` the settings that a clone inherits. */
static inline void shardhash_lm_inherit(memcached_st *clone, const memcached_st *original) {
    memcached_st blank = *clone;
    *clone = *original;
    clone->servers = NULL;
    clone->number_of_hosts = 0;
    clone->error_messages = NULL;
    clone->query_id = blank.query_id;
    clone->ketama = blank.ketama;
    clone->options = blank.options;
    clone->configure = blank.configure;
    clone->configure.version = original->configure.version;
    clone->shardhash_lm = blank.shardhash_lm;

    const char *text = original->shardhash_lm.namespace_text;
    size_t length = original->shardhash_lm.namespace_length;
    memcpy(clone->shardhash_lm.namespace_text, text, length);
    clone->shardhash_lm.namespace_length = length;
    /* libmemcached's slip, which MEMCACHED_BEHAVIOR_LOAD_FROM_FILE shows. */
    if (length) clone->configure.filename = shardhash_lm_copy_text(clone, text, length);
}

/*
 * A clone can place keys differently: it forgets the bucket map, and the weighting unless a weight
 * is above 1. NULL if `place` is a handle that memcached_create allocated.
 */
static inline memcached_st *memcached_clone(memcached_st *place, const memcached_st *original) {
    SHARDHASH_LM_HIDE(place);
    if (!original) return memcached_create(place);
    if (place && place->shardhash_lm.on_heap == place) return NULL;
    memcached_st *clone = memcached_create(place);
    if (!clone) return NULL;
    shardhash_lm_inherit(clone, original);
    if (memcached_failed(memcached_push(clone, original))) {
        memcached_free(clone);
        return NULL;
    }
    if (original->on_clone) original->on_clone(clone, original);
    return clone;
}

static inline uint64_t memcached_query_id(const memcached_st *handle) {
    return handle ? handle->query_id : 0;
}

/* No connection is open, so what is left is that it counts as a query, which clears old errors. */
static inline void memcached_quit(memcached_st *handle) {
    if (!handle) return;
    handle->query_id++;
    shardhash_lm_forget_errors(handle);
    if (!handle->number_of_hosts) shardhash_lm_fail(handle, MEMCACHED_NO_SERVERS, NULL);
}

#endif
