/*
 * The ring. libmemcached builds its ring at certain calls, from the settings of that moment. At
 * those calls we note a plan, and libshardhash builds the ring from it.
 */
#ifndef SHARDHASH_LM_RING_H
#define SHARDHASH_LM_RING_H

#include "errors.h"

/* Up to libmemcached's own limit, the ring is built at once and shown in `ketama.continuum`. */
#define SHARDHASH_LM_SHOWN_SERVERS (MEMCACHED_CONTINUUM_SIZE / MEMCACHED_POINTS_PER_SERVER)

typedef struct shardhash_lm_ring {
    shardhash_st *native; /* has only the servers that are not ejected */
    uint32_t *positions;  /* each one's position in the handle; in the same allocation */
} shardhash_lm_ring;

static inline bool shardhash_lm_has_ring(const memcached_st *handle) {
    return handle->distribution != MEMCACHED_DISTRIBUTION_MODULA &&
           handle->distribution != MEMCACHED_DISTRIBUTION_RANDOM &&
           handle->distribution != MEMCACHED_DISTRIBUTION_VIRTUAL_BUCKET;
}

static inline void shardhash_lm_free_ring(shardhash_lm_ring *ring) {
    if (ring) shardhash_free(ring->native);
    free(ring);
}

static inline void shardhash_lm_drop_ring(memcached_st *handle) {
    shardhash_lm_free_ring(handle->shardhash_lm.ring.built);
    memset(&handle->shardhash_lm.ring, 0, sizeof handle->shardhash_lm.ring);
    free(handle->ketama.continuum);
    handle->ketama.continuum = NULL;
    handle->ketama.continuum_points_counter = 0;
}

/* A native handle with the plan's settings and no servers. */
static inline shardhash_st *shardhash_lm_native(const shardhash_lm_ring_plan *plan) {
    shardhash_st *native = shardhash_create();
    if (plan->hash.function) {
        shardhash_set_custom_hash(native, plan->hash.function, plan->hash.context);
    } else {
        shardhash_behavior_set(native, SHARDHASH_BEHAVIOR_HASH, plan->hash.algorithm);
    }
    shardhash_behavior_set(native, SHARDHASH_BEHAVIOR_DISTRIBUTION,
                           plan->is_weighted ? SHARDHASH_DISTRIBUTION_CONSISTENT_WEIGHTED
                                             : SHARDHASH_DISTRIBUTION_CONSISTENT);
    if (plan->has_spy_labels) {
        shardhash_behavior_set(native, SHARDHASH_BEHAVIOR_DISTRIBUTION,
                               SHARDHASH_DISTRIBUTION_CONSISTENT_KETAMA_SPY);
    }
    return native;
}

/* NULL if memory runs out. */
static inline shardhash_lm_ring *shardhash_lm_build_ring(const memcached_st *handle) {
    const shardhash_lm_ring_plan *plan = &handle->shardhash_lm.ring;
    size_t room = plan->servers, count = 0;
    shardhash_lm_ring *ring = (shardhash_lm_ring *)malloc(sizeof *ring + room * sizeof(uint32_t));
    const char **hosts = (const char **)calloc(room, sizeof *hosts);
    uint16_t *ports = (uint16_t *)calloc(room, sizeof *ports);
    uint32_t *weights = (uint32_t *)calloc(room, sizeof *weights);
    bool is_built = false;
    if (ring) ring->native = shardhash_lm_native(plan);
    if (ring && hosts && ports && weights) {
        ring->positions = (uint32_t *)(ring + 1);
        uint32_t at;
        for (at = 0; at < room; at++) {
            const memcached_instance_st *server = &handle->servers[at];
            if (server->is_ejected) continue;
            hosts[count] = server->hostname;
            ports[count] = server->port;
            weights[count] = plan->is_weighted ? server->weight : 1;
            ring->positions[count++] = at;
        }
        is_built = !shardhash_server_push_list(ring->native, hosts, ports, weights, count);
    }
    free(hosts), free(ports), free(weights);
    if (is_built) return ring;
    shardhash_lm_free_ring(ring);
    return NULL;
}

/* The planned ring, if there is one. Threads may look keys up at once: the first to build wins. */
static inline const shardhash_lm_ring *shardhash_lm_planned_ring(const memcached_st *handle) {
    shardhash_lm_ring **slot = (shardhash_lm_ring **)&handle->shardhash_lm.ring.built;
    shardhash_lm_ring *ring = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
    if (ring || !handle->shardhash_lm.ring.servers) return ring;
    shardhash_lm_ring *mine = shardhash_lm_build_ring(handle);
    if (__atomic_compare_exchange_n(slot, &ring, mine, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)) {
        return mine;
    }
    shardhash_lm_free_ring(mine);
    return ring;
}

/* Fills `ketama.continuum` with a pair for each point: its server's position, and its value. */
static inline memcached_return_t shardhash_lm_show_ring(memcached_st *handle) {
    const shardhash_lm_ring *ring = shardhash_lm_planned_ring(handle);
    if (!ring) return shardhash_lm_out_of_memory(handle);
    size_t count = shardhash_ring_points(ring->native, NULL, NULL, 0);
    uint32_t *pairs = (uint32_t *)malloc(2 * count * sizeof *pairs);
    uint32_t *values = (uint32_t *)malloc(2 * count * sizeof *values);
    if (!pairs || !values) {
        free(pairs), free(values);
        return shardhash_lm_out_of_memory(handle);
    }
    uint32_t *owners = values + count;
    shardhash_ring_points(ring->native, values, owners, count);
    size_t at;
    for (at = 0; at < count; at++) {
        pairs[2 * at] = ring->positions[owners[at]];
        pairs[2 * at + 1] = values[at];
    }
    free(values);
    handle->ketama.continuum = (struct memcached_continuum_item_st *)(void *)pairs;
    handle->ketama.continuum_points_counter = (uint32_t)count;
    return MEMCACHED_SUCCESS;
}

/* Notes who waits for a retry, and when the first is due. False, noting nobody, if all wait. */
static inline bool shardhash_lm_eject(memcached_st *handle) {
    bool ejects = handle->flags.auto_eject_hosts;
    time_t *first_due = &handle->ketama.next_distribution_rebuild;
    if (ejects) *first_due = 0;
    if (!handle->shardhash_lm.has_retry_times) return true;

    time_t now = time(NULL);
    uint32_t waiting = 0;
    uint32_t at;
    for (at = 0; ejects && at < handle->number_of_hosts; at++) {
        time_t due = handle->servers[at].next_retry;
        if (due <= now) continue;
        waiting++;
        if (!*first_due || due < *first_due) *first_due = due;
    }
    if (waiting == handle->number_of_hosts) return false;
    for (at = 0; at < handle->number_of_hosts; at++) {
        handle->servers[at].is_ejected = ejects && handle->servers[at].next_retry > now;
    }
    return true;
}

/* With no server to put on a new ring, the old one stays. */
static inline memcached_return_t shardhash_lm_plan_ring(memcached_st *handle) {
    if (!shardhash_lm_eject(handle) || !handle->number_of_hosts) return MEMCACHED_SUCCESS;
    shardhash_lm_drop_ring(handle);
    shardhash_lm_ring_plan *plan = &handle->shardhash_lm.ring;
    plan->servers = handle->number_of_hosts;
    plan->is_weighted = handle->ketama.weighted_;
    plan->has_spy_labels = handle->distribution == MEMCACHED_DISTRIBUTION_CONSISTENT_KETAMA_SPY;
    plan->hash = handle->hashkit.base_hash;
    if (plan->servers > SHARDHASH_LM_SHOWN_SERVERS) return MEMCACHED_SUCCESS;
    return shardhash_lm_show_ring(handle);
}

#endif
