/* Which keys and namespaces a handle takes. */
#ifndef SHARDHASH_LM_KEYS_H
#define SHARDHASH_LM_KEYS_H

#include "errors.h"

/* The binary protocol takes any bytes, even when told to `verify` them. */
static inline memcached_return_t shardhash_lm_check_key(memcached_st *handle, const char *key,
                                                        size_t length, bool verify) {
    const char *fault = NULL;
    if (!length || length >= MEMCACHED_MAX_KEY) {
        fault = "Key provided was too long.";
    } else if (!key) {
        fault = "Key was NULL or length of key was zero.";
    } else if (verify && !handle->flags.binary_protocol) {
        size_t at;
        for (at = 0; at < length; at++) {
            if (!isgraph((unsigned char)key[at])) fault = "Key provided had invalid character.";
        }
    }
    return fault ? shardhash_lm_fail(handle, MEMCACHED_BAD_KEY_PROVIDED, fault) : MEMCACHED_SUCCESS;
}

/* NULL clears it, but an empty one is refused. */
static inline memcached_return_t shardhash_lm_set_namespace(memcached_st *handle, const char *text,
                                                            size_t length) {
    if (text && !length) {
        return shardhash_lm_refuse(
            handle, "Invalid namespace, namespace string had value but length was 0");
    }
    if (text) {
        memcached_return_t code = shardhash_lm_check_key(handle, text, length, true);
        if (code != MEMCACHED_SUCCESS) return code;
        if (length >= MEMCACHED_MAX_NAMESPACE) {
            return shardhash_lm_fail(handle, MEMCACHED_KEY_TOO_BIG, NULL);
        }
        memmove(handle->shardhash_lm.namespace_text, text, length);
    }
    handle->shardhash_lm.namespace_text[length] = '\0';
    handle->shardhash_lm.namespace_length = length;
    return MEMCACHED_SUCCESS;
}

#endif
