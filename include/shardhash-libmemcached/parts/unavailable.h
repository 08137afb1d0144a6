/* The calls that talk to a server, or serve only those that do. Making one stops the build. */
#ifndef SHARDHASH_LM_UNAVAILABLE_H
#define SHARDHASH_LM_UNAVAILABLE_H

#include "types.h"

/* A call, and its twin that is first given a key to choose the server by. */
#define SHARDHASH_LM_KEYED(result, name, ...)                        \
    SHARDHASH_LM_NO_IO(result, name, (memcached_st *, __VA_ARGS__)); \
    SHARDHASH_LM_NO_IO(result, name##_by_key, (memcached_st *, const char *, size_t, __VA_ARGS__))

/* Requests for keys. */
SHARDHASH_LM_KEYED(memcached_return_t, memcached_set,
                   const char *, size_t, const char *, size_t, time_t, uint32_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_add,
                   const char *, size_t, const char *, size_t, time_t, uint32_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_replace,
                   const char *, size_t, const char *, size_t, time_t, uint32_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_append,
                   const char *, size_t, const char *, size_t, time_t, uint32_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_prepend,
                   const char *, size_t, const char *, size_t, time_t, uint32_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_cas,
                   const char *, size_t, const char *, size_t, time_t, uint32_t, uint64_t);
SHARDHASH_LM_KEYED(char *, memcached_get,
                   const char *, size_t, size_t *, uint32_t *, memcached_return_t *);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_mget, const char *const *, const size_t *, size_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_mget_execute,
                   const char *const *, const size_t *, size_t, memcached_execute_fn *,
                   void *, uint32_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_delete, const char *, size_t, time_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_touch, const char *, size_t, time_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_exist, const char *, size_t);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_increment,
                   const char *, size_t, uint64_t, uint64_t *);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_increment_with_initial,
                   const char *, size_t, uint64_t, uint64_t, time_t, uint64_t *);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_decrement,
                   const char *, size_t, uint64_t, uint64_t *);
SHARDHASH_LM_KEYED(memcached_return_t, memcached_decrement_with_initial,
                   const char *, size_t, uint64_t, uint64_t, time_t, uint64_t *);

/* Their replies. */
SHARDHASH_LM_NO_IO(char *, memcached_fetch,
                   (memcached_st *, char *, size_t *, size_t *, uint32_t *,
                    memcached_return_t *));
SHARDHASH_LM_NO_IO(memcached_result_st *, memcached_fetch_result,
                   (memcached_st *, memcached_result_st *, memcached_return_t *));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_fetch_execute,
                   (memcached_st *, memcached_execute_fn *, void *, uint32_t));
SHARDHASH_LM_NO_IO(memcached_result_st *, memcached_result_create,
                   (const memcached_st *, memcached_result_st *));
SHARDHASH_LM_NO_IO(void, memcached_result_free, (memcached_result_st *));
SHARDHASH_LM_NO_IO(void, memcached_result_reset, (memcached_result_st *));
SHARDHASH_LM_NO_IO(const char *, memcached_result_key_value, (const memcached_result_st *));
SHARDHASH_LM_NO_IO(size_t, memcached_result_key_length, (const memcached_result_st *));
SHARDHASH_LM_NO_IO(const char *, memcached_result_value, (const memcached_result_st *));
SHARDHASH_LM_NO_IO(size_t, memcached_result_length, (const memcached_result_st *));
SHARDHASH_LM_NO_IO(uint32_t, memcached_result_flags, (const memcached_result_st *));
SHARDHASH_LM_NO_IO(uint64_t, memcached_result_cas, (const memcached_result_st *));
SHARDHASH_LM_NO_IO(char *, memcached_result_take_value, (memcached_result_st *));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_result_set_value,
                   (memcached_result_st *, const char *, size_t));
SHARDHASH_LM_NO_IO(void, memcached_result_set_flags, (memcached_result_st *, uint32_t));
SHARDHASH_LM_NO_IO(void, memcached_result_set_expiration, (memcached_result_st *, time_t));

/* Requests to every server. */
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_flush, (memcached_st *, time_t));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_flush_buffers, (memcached_st *));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_version, (memcached_st *));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_verbosity, (memcached_st *, uint32_t));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_dump,
                   (memcached_st *, memcached_dump_fn *, void *, uint32_t));
SHARDHASH_LM_NO_IO(memcached_stat_st *, memcached_stat,
                   (memcached_st *, char *, memcached_return_t *));
SHARDHASH_LM_NO_IO(void, memcached_stat_free, (const memcached_st *, memcached_stat_st *));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_stat_servername,
                   (memcached_stat_st *, char *, const char *, in_port_t));
SHARDHASH_LM_NO_IO(char *, memcached_stat_get_value,
                   (const memcached_st *, memcached_stat_st *, const char *,
                    memcached_return_t *));
SHARDHASH_LM_NO_IO(char **, memcached_stat_get_keys,
                   (memcached_st *, memcached_stat_st *, memcached_return_t *));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_stat_execute,
                   (memcached_st *, const char *, memcached_stat_fn, void *));
SHARDHASH_LM_NO_IO(memcached_analysis_st *, memcached_analyze,
                   (memcached_st *, memcached_stat_st *, memcached_return_t *));
SHARDHASH_LM_NO_IO(void, memcached_analyze_free, (memcached_analysis_st *));

/* Logins, and the encryption of values. */
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_set_sasl_auth_data,
                   (memcached_st *, const char *, const char *));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_destroy_sasl_auth_data, (memcached_st *));
SHARDHASH_LM_NO_IO(void, memcached_set_sasl_callbacks, (memcached_st *, const void *));
SHARDHASH_LM_NO_IO(void *, memcached_get_sasl_callbacks, (memcached_st *));
SHARDHASH_LM_NO_IO(memcached_return_t, memcached_set_encoding_key,
                   (memcached_st *, const char *, size_t));

#endif
