/* A handle's allocators. Its servers and errors come from them; its ring is libshardhash's. */
#ifndef SHARDHASH_LM_MEMORY_H
#define SHARDHASH_LM_MEMORY_H

#include "types.h"

static inline void *shardhash_lm_c_malloc(const memcached_st *handle, size_t size, void *context) {
    (void)handle, (void)context;
    return malloc(size);
}

static inline void *shardhash_lm_c_calloc(const memcached_st *handle, size_t count, size_t size,
                                          void *context) {
    (void)handle, (void)context;
    return calloc(count, size);
}

static inline void *shardhash_lm_c_realloc(const memcached_st *handle, void *memory, size_t size,
                                           void *context) {
    (void)handle, (void)context;
    return realloc(memory, size);
}

static inline void shardhash_lm_c_free(const memcached_st *handle, void *memory, void *context) {
    (void)handle, (void)context;
    free(memory);
}

static inline void shardhash_lm_use_c_allocators(memcached_st *handle) {
    struct memcached_allocator_t c = {shardhash_lm_c_calloc, shardhash_lm_c_free,
                                      shardhash_lm_c_malloc, shardhash_lm_c_realloc, NULL};
    handle->allocators = c;
}

static inline void *shardhash_lm_allocate(const memcached_st *handle, size_t size) {
    return (handle->allocators.malloc)(handle, size, handle->allocators.context);
}

static inline void shardhash_lm_release(const memcached_st *handle, void *memory) {
    if (memory) (handle->allocators.free)(handle, memory, handle->allocators.context);
}

/* A copy of `length` bytes, with a NUL after them. */
static inline char *shardhash_lm_copy_text(const memcached_st *handle, const char *text,
                                           size_t length) {
    char *copy = (char *)shardhash_lm_allocate(handle, length + 1);
    if (copy) {
        memcpy(copy, text, length);
        copy[length] = '\0';
    }
    return copy;
}

#endif
