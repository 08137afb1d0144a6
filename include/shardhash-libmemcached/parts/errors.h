/* The errors that a handle remembers. A later success doesn't clear them. */
#ifndef SHARDHASH_LM_ERRORS_H
#define SHARDHASH_LM_ERRORS_H

#include "memory.h"

struct memcached_error_t {
    memcached_error_t *older;
    memcached_return_t code;
    int system_code;
    char *message; /* in the same allocation */
};

#define SHARDHASH_LM_MESSAGE_SIZE 2048

/* Remembers an error, and returns its code. As in libmemcached, the handle's address leads. */
__attribute__((format(printf, 4, 5))) static inline memcached_return_t
shardhash_lm_remember(memcached_st *handle, memcached_return_t code, int system_code,
                      const char *format, ...) {
    char text[SHARDHASH_LM_MESSAGE_SIZE];
    size_t start = (size_t)snprintf(text, sizeof text, "(%p) ", (void *)handle);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + start, sizeof text - start, format, arguments);
    va_end(arguments);

    size_t size = strlen(text) + 1;
    memcached_error_t *error =
        (memcached_error_t *)shardhash_lm_allocate(handle, sizeof *error + size);
    if (error) {
        error->older = handle->error_messages;
        error->code = code;
        error->system_code = system_code;
        error->message = (char *)memcpy(error + 1, text, size);
        handle->error_messages = error;
    }
    return code;
}

/* `detail` is libmemcached's own where it has one, since programs show it. It may be NULL. */
static inline memcached_return_t shardhash_lm_fail(memcached_st *handle, memcached_return_t code,
                                                   const char *detail) {
    return shardhash_lm_remember(handle, code, 0, "%s%s%s -> shardhash",
                                 memcached_strerror(handle, code), detail ? ", " : "",
                                 detail ? detail : "");
}

static inline memcached_return_t shardhash_lm_refuse(memcached_st *handle, const char *detail) {
    return shardhash_lm_fail(handle, MEMCACHED_INVALID_ARGUMENTS, detail);
}

static inline memcached_return_t shardhash_lm_out_of_memory(memcached_st *handle) {
    return shardhash_lm_fail(handle, MEMCACHED_MEMORY_ALLOCATION_FAILURE, NULL);
}

static inline void shardhash_lm_forget_errors(memcached_st *handle) {
    while (handle->error_messages) {
        memcached_error_t *error = handle->error_messages;
        handle->error_messages = error->older;
        shardhash_lm_release(handle, error);
    }
}

static inline memcached_return_t memcached_last_error(const memcached_st *handle) {
    if (!handle) return MEMCACHED_INVALID_ARGUMENTS;
    return handle->error_messages ? handle->error_messages->code : MEMCACHED_SUCCESS;
}

static inline int memcached_last_error_errno(const memcached_st *handle) {
    return handle && handle->error_messages ? handle->error_messages->system_code : 0;
}

static inline const char *memcached_last_error_message(const memcached_st *handle) {
    if (handle && handle->error_messages) return handle->error_messages->message;
    return memcached_strerror(handle, memcached_last_error(handle));
}

static inline const char *memcached_error(const memcached_st *handle) {
    return memcached_last_error_message(handle);
}

static inline void memcached_error_print(const memcached_st *handle) {
    const memcached_error_t *error = handle ? handle->error_messages : NULL;
    for (; error; error = error->older) {
        fprintf(stderr, "\t%s %s\n", memcached_strerror(handle, error->code), error->message);
    }
}

#endif
