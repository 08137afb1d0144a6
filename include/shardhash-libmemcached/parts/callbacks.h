/* What a program attaches to a handle: the namespace, its own data, callbacks and allocators. */
#ifndef SHARDHASH_LM_CALLBACKS_H
#define SHARDHASH_LM_CALLBACKS_H

#include "keys.h"

/* The field that holds a callback or the user's data; NULL if `kind` has none. */
static inline void *shardhash_lm_callback_field(memcached_st *handle, unsigned kind) {
    switch (kind) {
    case MEMCACHED_CALLBACK_USER_DATA: return &handle->user_data;
    case MEMCACHED_CALLBACK_CLEANUP_FUNCTION: return &handle->on_cleanup;
    case MEMCACHED_CALLBACK_CLONE_FUNCTION: return &handle->on_clone;
    case MEMCACHED_CALLBACK_GET_FAILURE: return &handle->get_key_failure;
    case MEMCACHED_CALLBACK_DELETE_TRIGGER: return &handle->delete_trigger;
    }
    return NULL;
}

static inline memcached_return_t
memcached_callback_set(memcached_st *handle, memcached_callback_t kind, const void *data) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    if (kind == MEMCACHED_CALLBACK_NAMESPACE) {
        const char *text = (const char *)data;
        return shardhash_lm_set_namespace(handle, text, text ? strlen(text) : 0);
    }
    const char *fault = kind == MEMCACHED_CALLBACK_MAX ? "Invalid callback supplied" : NULL;
    if (kind == MEMCACHED_CALLBACK_DELETE_TRIGGER && data) {
        if (handle->flags.buffer_requests) {
            fault = "Delete triggers cannot be used if buffering is enabled";
        } else if (!handle->flags.reply) {
            fault = "Delete triggers cannot be used if MEMCACHED_BEHAVIOR_NOREPLY is set";
        }
    }
    if (fault) return shardhash_lm_refuse(handle, fault);
    void *field = shardhash_lm_callback_field(handle, kind);
    if (field) memcpy(field, &data, sizeof data);
    return MEMCACHED_SUCCESS;
}

/* What was never set is NULL, and a failure unless it is the namespace. */
static inline void *memcached_callback_get(memcached_st *handle, memcached_callback_t kind,
                                           memcached_return_t *code) {
    memcached_return_t result = handle ? MEMCACHED_SUCCESS : MEMCACHED_INVALID_ARGUMENTS;
    void *data = NULL;
    if (handle && kind == MEMCACHED_CALLBACK_NAMESPACE) {
        if (handle->shardhash_lm.namespace_length) data = handle->shardhash_lm.namespace_text;
    } else if (handle) {
        void *field = shardhash_lm_callback_field(handle, kind);
        if (field) memcpy(&data, field, sizeof data);
        if (!data) result = MEMCACHED_FAILURE;
    }
    if (code) *code = result;
    return data;
}

static inline void *memcached_get_user_data(const memcached_st *handle) {
    return handle ? handle->user_data : NULL;
}

/* Returns what was there before. */
static inline void *memcached_set_user_data(memcached_st *handle, void *data) {
    void *before = memcached_get_user_data(handle);
    if (handle) handle->user_data = data;
    return before;
}

/* Give all four functions, or none for the C library's. */
static inline memcached_return_t
memcached_set_memory_allocators(memcached_st *handle, memcached_malloc_fn allocate,
                                memcached_free_fn release, memcached_realloc_fn resize,
                                memcached_calloc_fn allocate_zeroed, void *context) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    if (allocate && release && resize && allocate_zeroed) {
        struct memcached_allocator_t own = {allocate_zeroed, release, allocate, resize, context};
        handle->allocators = own;
    } else if (allocate || release || resize || allocate_zeroed) {
        return shardhash_lm_refuse(handle, "NULL parameter provided for one or more allocators");
    } else {
        shardhash_lm_use_c_allocators(handle);
    }
    return MEMCACHED_SUCCESS;
}

static inline void
memcached_get_memory_allocators(const memcached_st *handle, memcached_malloc_fn *allocate,
                                memcached_free_fn *release, memcached_realloc_fn *resize,
                                memcached_calloc_fn *allocate_zeroed) {
    if (!handle) return;
    if (allocate) *allocate = handle->allocators.malloc;
    if (release) *release = handle->allocators.free;
    if (resize) *resize = handle->allocators.realloc;
    if (allocate_zeroed) *allocate_zeroed = handle->allocators.calloc;
}

static inline void *memcached_get_memory_allocators_context(const memcached_st *handle) {
    return handle ? handle->allocators.context : NULL;
}

#endif
