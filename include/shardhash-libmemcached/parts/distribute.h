/* What follows a change to the servers or the distribution: sorting, and a new ring. */
#ifndef SHARDHASH_LM_DISTRIBUTE_H
#define SHARDHASH_LM_DISTRIBUTE_H

#include "ring.h"

/* The generator that libmemcached seeds and draws from, under our names: strict C hides its own. */
#define SHARDHASH_LM_QUOTE(text) #text
#define SHARDHASH_LM_SYMBOL(prefix, name) __asm__(SHARDHASH_LM_QUOTE(prefix) name)
extern long shardhash_lm_random(void) SHARDHASH_LM_SYMBOL(__USER_LABEL_PREFIX__, "random");
extern void shardhash_lm_seed(unsigned) SHARDHASH_LM_SYMBOL(__USER_LABEL_PREFIX__, "srandom");

static inline int shardhash_lm_server_order(const void *left, const void *right) {
    const memcached_instance_st *a = (const memcached_instance_st *)left;
    const memcached_instance_st *b = (const memcached_instance_st *)right;
    int order = strcmp(a->hostname, b->hostname);
    if (!order) order = (int)a->port - (int)b->port;
    return order ? order : (a->rank > b->rank) - (a->rank < b->rank);
}

/* The first `sorted` servers are in order already. */
static inline void shardhash_lm_sort(memcached_st *handle, uint32_t sorted) {
    memcached_instance_st *servers = handle->servers;
    uint32_t count = handle->number_of_hosts;
    if (count == sorted + 1) {
        memcached_instance_st last = servers[sorted];
        uint32_t low = 0, high = sorted;
        last.rank = UINT32_MAX;
        while (low < high) {
            uint32_t middle = (low + high) / 2;
            if (shardhash_lm_server_order(&servers[middle], &last) <= 0) low = middle + 1;
            else high = middle;
        }
        memmove(servers + low + 1, servers + low, (sorted - low) * sizeof last);
        servers[low] = last;
    } else if (count > sorted) {
        uint32_t at;
        for (at = 0; at < count; at++) servers[at].rank = at;
        qsort(servers, count, sizeof *servers, shardhash_lm_server_order);
    }
}

/* `old_count` servers were there, and sorted if they are to be, before the change. */
static inline memcached_return_t shardhash_lm_distribute(memcached_st *handle, uint32_t old_count) {
    if (handle->flags.use_sort_hosts) shardhash_lm_sort(handle, old_count);
    if (handle->distribution == MEMCACHED_DISTRIBUTION_RANDOM) {
        shardhash_lm_seed((unsigned)time(NULL));
    }
    return shardhash_lm_has_ring(handle) ? shardhash_lm_plan_ring(handle) : MEMCACHED_SUCCESS;
}

/* Takes the servers whose retry is due back onto the ring. */
static inline void memcached_autoeject(memcached_st *handle) {
    if (!handle || !handle->flags.auto_eject_hosts) return;
    time_t due = handle->ketama.next_distribution_rebuild;
    if (due && time(NULL) > due) shardhash_lm_distribute(handle, 0);
}

/* Under MEMCACHED_BEHAVIOR_AUTO_EJECT_HOSTS, rings built before `due` leave the server out. */
static inline void memcached_instance_next_retry(const memcached_instance_st *server, time_t due) {
    if (!server) return;
    ((memcached_instance_st *)server)->next_retry = due;
    server->root->shardhash_lm.has_retry_times = true;
}

#endif
