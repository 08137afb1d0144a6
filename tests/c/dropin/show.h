/* Prints what a program can see of a handle, in a form that doesn't depend on the library. */
#ifndef SHOW_H
#define SHOW_H

#include <libmemcached/util.h>
#include <stdio.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define SHOW(value) printf("%s = %lld\n", #value, (long long)(value))
#define SHOW_TEXT(text) show_text(#text, text)

static inline void show_text(const char *what, const char *text) {
    printf("%s = %s\n", what, text ? text : "(null)");
}

/* Without the handle's address in front, or the place in the source behind. */
static inline void show_message(const char *message) {
    while (!strncmp(message, "(0x", 3)) message = strchr(message, ' ') + 1;
    const char *arrow = strstr(message, " -> ");
    printf("[%.*s]\n", (int)(arrow ? (size_t)(arrow - message) : strlen(message)), message);
}

static inline void show_error(const memcached_st *handle) {
    printf("last error %d %d ", memcached_last_error(handle), memcached_last_error_errno(handle));
    show_message(memcached_last_error_message(handle));
}

static inline void show_server(const memcached_instance_st *server) {
    const char *name = memcached_server_name(server);
    printf("<%s %u %s>\n", name ? name : "(null)", memcached_server_port(server),
           memcached_server_type(server));
}

static inline void show_list(memcached_server_st *list) {
    SHOW(memcached_server_list_count(list));
    for (uint32_t at = 0; at < memcached_server_list_count(list); at++) {
        printf("{%s %u %u %d}\n", list[at].hostname, list[at].port, list[at].weight, list[at].type);
    }
}

static inline void show_behaviors(memcached_st *handle) {
    for (int behavior = 0; behavior < MEMCACHED_BEHAVIOR_MAX; behavior++) {
        /* Reading the first is an error, and libmemcached would connect to read an unset size. */
        bool listed = memcached_server_count(handle) > 0;
        if (behavior == MEMCACHED_BEHAVIOR_USER_DATA) continue;
        if (behavior == MEMCACHED_BEHAVIOR_SOCKET_SEND_SIZE && listed && handle->send_size == -1)
            continue;
        if (behavior == MEMCACHED_BEHAVIOR_SOCKET_RECV_SIZE && listed && handle->recv_size == -1)
            continue;
        printf("%" PRIu64 " ", memcached_behavior_get(handle, (memcached_behavior_t)behavior));
    }
    printf("| %d %d %d\n", memcached_behavior_get_distribution(handle),
           memcached_behavior_get_key_hash(handle),
           memcached_behavior_get_distribution_hash(handle));
}

/* libmemcached's own tests read the ring's points like this. */
struct memcached_continuum_item_st {
    uint32_t index, value;
};

static inline void show_ring(const memcached_st *handle) {
    uint32_t sum = 0;
    for (uint32_t at = 0; at < handle->ketama.continuum_points_counter; at++) {
        sum = (sum * 31 + handle->ketama.continuum[at].value) * 31 +
              handle->ketama.continuum[at].index;
    }
    printf("ring %u %u %d %lld\n", handle->ketama.continuum_points_counter, sum,
           handle->ketama.weighted_, (long long)handle->ketama.next_distribution_rebuild);
}

/* libmemcached crashes on a look-up with no servers, or with a ring that was never built. */
static inline bool can_look_up(memcached_st *handle) {
    return memcached_server_count(handle) &&
           (!memcached_behavior_get(handle, MEMCACHED_BEHAVIOR_KETAMA) || handle->ketama.continuum);
}

static inline void show_placement(memcached_st *handle) {
    srandom(1);
    for (unsigned n = 0; n < 40 && can_look_up(handle); n++) {
        char key[16];
        printf("%u ", memcached_generate_hash(handle, key, (size_t)sprintf(key, "user:%u", n)));
    }
    puts("placed");
}

static inline void show_handle(memcached_st *handle) {
    if (!handle) {
        puts("no handle");
        return;
    }
    for (uint32_t at = 0; at < memcached_server_count(handle); at++) {
        show_server(memcached_server_instance_by_position(handle, at));
    }
    show_behaviors(handle);
    SHOW_TEXT((char *)memcached_callback_get(handle, MEMCACHED_CALLBACK_NAMESPACE, NULL));
    printf("%d %" PRIu64 " %u %u\n", handle->options.is_allocated, memcached_query_id(handle),
           handle->configure.initial_pool_size, handle->configure.max_pool_size);
    show_ring(handle);
    show_placement(handle);
    show_error(handle);
}

#endif
