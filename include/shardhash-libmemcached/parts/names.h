/* The names of behaviors, distributions and hashes, and the library's version. */
#ifndef SHARDHASH_LM_NAMES_H
#define SHARDHASH_LM_NAMES_H

#include "constants.h"

#define SHARDHASH_LM_BEHAVIOR_NAME(name) "MEMCACHED_BEHAVIOR_" #name,
static inline const char *libmemcached_string_behavior(memcached_behavior_t behavior) {
    static const char *const names[] = {SHARDHASH_LM_BEHAVIORS(SHARDHASH_LM_BEHAVIOR_NAME)};
    if ((unsigned)behavior >= SHARDHASH_LM_LENGTH(names)) return "INVALID memcached_behavior_t";
    return names[behavior];
}

#define SHARDHASH_LM_DISTRIBUTION_NAME(name) "MEMCACHED_DISTRIBUTION_" #name,
static inline const char *libmemcached_string_distribution(memcached_server_distribution_t kind) {
    static const char *const names[] = {SHARDHASH_LM_DISTRIBUTIONS(SHARDHASH_LM_DISTRIBUTION_NAME)};
    if ((unsigned)kind < SHARDHASH_LM_LENGTH(names)) return names[kind];
    return "INVALID memcached_server_distribution_t";
}

static inline const char *libmemcached_string_hash(memcached_hash_t hash) {
    return libhashkit_string_hash((hashkit_hash_algorithm_t)hash);
}

static inline const char *memcached_lib_version(void) { return LIBMEMCACHED_VERSION_STRING; }

#endif
