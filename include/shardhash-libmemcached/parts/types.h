/* The structs and callback types. A field that libmemcached's headers show has the same name. */
#ifndef SHARDHASH_LM_TYPES_H
#define SHARDHASH_LM_TYPES_H

#include "codes.h"
#include "constants.h"

typedef struct memcached_st memcached_st;
typedef struct memcached_instance_st memcached_instance_st;
typedef struct memcached_server_st memcached_server_st;
typedef memcached_server_st *memcached_server_list_st;
typedef struct memcached_error_t memcached_error_t;
typedef int memcached_socket_t;

/* No call that we have takes these. They are complete so that the error comes at the call. */
typedef struct memcached_result_st {
    char unused;
} memcached_result_st;
typedef struct memcached_stat_st {
    char unused;
} memcached_stat_st;
typedef struct memcached_analysis_st memcached_analysis_st;

typedef struct memcached_string_t {
    const char *c_str;
    size_t size;
} memcached_string_t;
#define memcached_string_param(string) (string).c_str, (string).size
#define memcached_string_printf(string) (int)(string).size, (string).c_str

typedef memcached_return_t (*memcached_server_fn)(const memcached_st *,
                                                  const memcached_instance_st *, void *context);
typedef memcached_return_t (*memcached_clone_fn)(memcached_st *clone, const memcached_st *original);
typedef memcached_return_t (*memcached_cleanup_fn)(const memcached_st *);
typedef memcached_return_t (*memcached_trigger_key_fn)(const memcached_st *, const char *, size_t,
                                                       memcached_result_st *);
typedef memcached_return_t (*memcached_trigger_delete_key_fn)(const memcached_st *, const char *,
                                                              size_t);
typedef memcached_return_t (*memcached_execute_fn)(const memcached_st *, memcached_result_st *,
                                                   void *);
typedef memcached_return_t (*memcached_dump_fn)(const memcached_st *, const char *, size_t, void *);
typedef memcached_return_t (*memcached_stat_fn)(const memcached_instance_st *, const char *, size_t,
                                                const char *, size_t, void *);
typedef void *(*memcached_malloc_fn)(const memcached_st *, size_t, void *context);
typedef void *(*memcached_calloc_fn)(const memcached_st *, size_t, size_t, void *context);
typedef void *(*memcached_realloc_fn)(const memcached_st *, void *, size_t, void *context);
typedef void (*memcached_free_fn)(const memcached_st *, void *, void *context);

/* Older names. */
typedef memcached_return_t memcached_return;
typedef memcached_behavior_t memcached_behavior;
typedef memcached_server_distribution_t memcached_server_distribution;
typedef memcached_hash_t memcached_hash;
typedef memcached_callback_t memcached_callback;
typedef memcached_connection_t memcached_connection;
typedef memcached_instance_st *memcached_server_instance_st;
typedef memcached_server_fn memcached_server_function;
typedef memcached_clone_fn memcached_clone_func;
typedef memcached_cleanup_fn memcached_cleanup_func;
typedef memcached_trigger_key_fn memcached_trigger_key;
typedef memcached_trigger_delete_key_fn memcached_trigger_delete_key;
typedef memcached_execute_fn memcached_execute_function;
typedef memcached_dump_fn memcached_dump_func;

/* An entry of a server list, which is an array of them. */
struct memcached_server_st {
    uint32_t number_of_hosts; /* the list's length, in its first entry */
    in_port_t port;
    uint32_t weight;
    memcached_connection_t type;
    time_t next_retry;
    memcached_st *root;
    char hostname[MEMCACHED_NI_MAXHOST];
};

/* A server of a handle. Programs read it through memcached_server_name and the like. */
struct memcached_instance_st {
    char *hostname;
    in_port_t port;
    uint32_t weight;
    memcached_connection_t type;
    time_t next_retry;
    memcached_st *root;
    uint32_t rank;   /* keeps equal servers in order while they are sorted */
    bool is_ejected; /* as of when the ring was last planned */
};

/* Where the servers' owner stood when libmemcached would last have built its ring. */
typedef struct {
    uint32_t servers; /* how many were listed; 0 if there is no ring */
    bool is_weighted, has_spy_labels;
    shardhash_lm_hash hash;
    struct shardhash_lm_ring *built; /* NULL until it is needed */
} shardhash_lm_ring_plan;

struct memcached_allocator_t {
    memcached_calloc_fn calloc;
    memcached_free_fn free;
    memcached_malloc_fn malloc;
    memcached_realloc_fn realloc;
    void *context;
};

struct memcached_continuum_item_st;

struct memcached_st {
    /* What decides placement. */
    memcached_instance_st *servers;
    uint32_t number_of_hosts;
    memcached_server_distribution_t distribution;
    hashkit_st hashkit;
    struct {
        bool weighted_;
        uint32_t continuum_points_counter;
        time_t next_distribution_rebuild;
        struct memcached_continuum_item_st *continuum;
    } ketama;
    struct {
        bool auto_eject_hosts, hash_with_namespace, use_sort_hosts;
        bool binary_protocol, buffer_requests, no_block, randomize_replica_read, reply;
        bool support_cas, tcp_keepalive, tcp_nodelay, use_udp, verify_key, is_fetching_version;
    } flags;

    /* Settings that are only read back. */
    int32_t poll_timeout, connect_timeout, retry_timeout, dead_timeout, snd_timeout, rcv_timeout;
    int32_t send_size, recv_size;
    uint32_t server_failure_limit, server_timeout_limit, number_of_replicas, tcp_keepidle;
    uint32_t io_msg_watermark, io_bytes_watermark, io_key_prefetch;

    void *user_data;
    memcached_clone_fn on_clone;
    memcached_cleanup_fn on_cleanup;
    memcached_trigger_key_fn get_key_failure;
    memcached_trigger_delete_key_fn delete_trigger;
    struct memcached_allocator_t allocators;
    memcached_error_t *error_messages; /* the newest first */
    uint64_t query_id;
    struct {
        uint32_t initial_pool_size, max_pool_size;
        int32_t version; /* how often a pool has changed its behaviors */
        char *filename;
    } configure;
    struct {
        bool is_allocated;
    } options;

    struct {
        const memcached_st *on_heap; /* the handle itself, if memcached_create allocated it */
        uint32_t room_for_servers;
        bool has_retry_times;
        shardhash_lm_ring_plan ring;
        uint32_t *buckets, bucket_count;
        size_t namespace_length;
        char namespace_text[MEMCACHED_MAX_NAMESPACE];
    } shardhash_lm;
};

#endif
