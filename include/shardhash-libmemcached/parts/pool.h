/* Pools of clones, for threads. A clone can place keys differently: see memcached_clone. */
#ifndef SHARDHASH_LM_POOL_H
#define SHARDHASH_LM_POOL_H

#include <pthread.h>

#include "options.h"

typedef struct memcached_pool_st {
    pthread_mutex_t lock;
    pthread_cond_t returned;
    memcached_st *original;
    bool owns_original;
    memcached_st **idle; /* the last one returned is the next one out */
    uint32_t idle_count, clone_count, most_clones;
} memcached_pool_st;

static inline bool shardhash_lm_grow(memcached_pool_st *pool) {
    memcached_st *clone = memcached_clone(NULL, pool->original);
    if (!clone) return false;
    pool->idle[pool->idle_count++] = clone;
    pool->clone_count++;
    return true;
}

/* A new clone in place of `old`, or `old` if none can be made. */
static inline memcached_st *shardhash_lm_renew(memcached_pool_st *pool, memcached_st *old) {
    memcached_st *clone = memcached_clone(NULL, pool->original);
    if (clone) memcached_free(old);
    return clone ? clone : old;
}

/* `original` stays the caller's, and must outlast the pool. */
static inline memcached_pool_st *memcached_pool_create(memcached_st *original, uint32_t initial,
                                                       uint32_t most) {
    if (!original || !initial || initial > most) return NULL;
    memcached_pool_st *pool = (memcached_pool_st *)calloc(1, sizeof *pool);
    if (pool) pool->idle = (memcached_st **)calloc(most, sizeof *pool->idle);
    if (!pool || !pool->idle) {
        free(pool);
        return NULL;
    }
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->returned, NULL);
    pool->original = original;
    pool->most_clones = most;
    while (pool->clone_count < initial && shardhash_lm_grow(pool)) continue;
    return pool;
}

/* A pool of what memcached() makes, sized by --POOL-MIN and --POOL-MAX. */
static inline memcached_pool_st *memcached_pool(const char *options, size_t length) {
    memcached_st *original = memcached(options, length);
    if (!original) return NULL;
    memcached_pool_st *pool = memcached_pool_create(original, original->configure.initial_pool_size,
                                                    original->configure.max_pool_size);
    if (pool) pool->owns_original = true;
    else memcached_free(original);
    return pool;
}

/* Frees the pool and its idle clones. Returns the original, if that is the caller's. */
static inline memcached_st *memcached_pool_destroy(memcached_pool_st *pool) {
    if (!pool) return NULL;
    uint32_t at;
    for (at = 0; at < pool->idle_count; at++) memcached_free(pool->idle[at]);
    memcached_st *callers = pool->owns_original ? NULL : pool->original;
    if (pool->owns_original) memcached_free(pool->original);
    pthread_cond_destroy(&pool->returned);
    pthread_mutex_destroy(&pool->lock);
    free(pool->idle);
    free(pool);
    return callers;
}

/* With the lock held: sees to it that a clone is idle. */
static inline memcached_return_t shardhash_lm_find_idle(memcached_pool_st *pool,
                                                        const struct timespec *patience) {
    if (!pool->idle_count && pool->clone_count < pool->most_clones) {
        return shardhash_lm_grow(pool) ? MEMCACHED_SUCCESS : MEMCACHED_MEMORY_ALLOCATION_FAILURE;
    }
    if (pool->idle_count) return MEMCACHED_SUCCESS;
    if (!patience || (!patience->tv_sec && !patience->tv_nsec)) return MEMCACHED_NOTFOUND;
    /* As in libmemcached, the wait counts from the start of this second. */
    struct timespec deadline = *patience;
    deadline.tv_sec += time(NULL);
    while (!pool->idle_count) {
        int fault = pthread_cond_timedwait(&pool->returned, &pool->lock, &deadline);
        if (fault == ETIMEDOUT) return MEMCACHED_TIMEOUT;
        if (fault) return errno = fault, MEMCACHED_ERRNO;
    }
    return MEMCACHED_SUCCESS;
}

/* Waits up to `patience`, which may be NULL, if every clone is out. */
static inline memcached_st *memcached_pool_fetch(memcached_pool_st *pool, struct timespec *patience,
                                                 memcached_return_t *code) {
    if (!pool) return NULL;
    pthread_mutex_lock(&pool->lock);
    memcached_return_t result = shardhash_lm_find_idle(pool, patience);
    memcached_st *clone = result == MEMCACHED_SUCCESS ? pool->idle[--pool->idle_count] : NULL;
    pthread_mutex_unlock(&pool->lock);
    if (code) *code = result;
    return clone;
}

static inline memcached_st *memcached_pool_pop(memcached_pool_st *pool, bool waits,
                                               memcached_return_t *code) {
    struct timespec patience = {5, 0};
    return memcached_pool_fetch(pool, waits ? &patience : NULL, code);
}

/* A clone that missed a change of behavior while it was out is replaced. */
static inline memcached_return_t memcached_pool_release(memcached_pool_st *pool,
                                                        memcached_st *clone) {
    if (!pool || !clone) return MEMCACHED_INVALID_ARGUMENTS;
    pthread_mutex_lock(&pool->lock);
    bool has_room = pool->idle_count < pool->most_clones;
    if (has_room) {
        bool is_current = clone->configure.version == pool->original->configure.version;
        pool->idle[pool->idle_count++] = is_current ? clone : shardhash_lm_renew(pool, clone);
        pthread_cond_signal(&pool->returned);
    }
    pthread_mutex_unlock(&pool->lock);
    return has_room ? MEMCACHED_SUCCESS : MEMCACHED_INVALID_ARGUMENTS;
}

static inline memcached_return_t memcached_pool_push(memcached_pool_st *pool, memcached_st *clone) {
    return memcached_pool_release(pool, clone);
}

/* Sets it on the original and on the idle clones. */
static inline memcached_return_t memcached_pool_behavior_set(memcached_pool_st *pool,
                                                             memcached_behavior_t behavior,
                                                             uint64_t value) {
    if (!pool) return MEMCACHED_INVALID_ARGUMENTS;
    pthread_mutex_lock(&pool->lock);
    memcached_return_t code = memcached_behavior_set(pool->original, behavior, value);
    if (code == MEMCACHED_SUCCESS) {
        int32_t version = ++pool->original->configure.version;
        uint32_t at;
        for (at = 0; at < pool->idle_count; at++) {
            memcached_st **clone = &pool->idle[at];
            if (memcached_behavior_set(*clone, behavior, value)) {
                *clone = shardhash_lm_renew(pool, *clone);
            } else {
                (*clone)->configure.version = version;
            }
        }
    }
    pthread_mutex_unlock(&pool->lock);
    return code;
}

static inline memcached_return_t memcached_pool_behavior_get(memcached_pool_st *pool,
                                                             memcached_behavior_t behavior,
                                                             uint64_t *value) {
    if (!pool || !value) return MEMCACHED_INVALID_ARGUMENTS;
    pthread_mutex_lock(&pool->lock);
    *value = memcached_behavior_get(pool->original, behavior);
    pthread_mutex_unlock(&pool->lock);
    return MEMCACHED_SUCCESS;
}

#endif
