/* libhashkit: the hashes, and the hashkit_st that names a choice of them. */
#ifndef SHARDHASH_LM_HASHKIT_H
#define SHARDHASH_LM_HASHKIT_H

#include "base.h"

#define LIBHASHKIT_VERSION_STRING "1.1.0"
#define LIBHASHKIT_VERSION_HEX 0x00100100

#define SHARDHASH_LM_HASHES(X) \
    X(DEFAULT) X(MD5) X(CRC) X(FNV1_64) X(FNV1A_64) X(FNV1_32) X(FNV1A_32) X(HSIEH) X(MURMUR) \
    X(JENKINS) X(MURMUR3) X(CUSTOM)

#define SHARDHASH_LM_ALGORITHM(name) HASHKIT_HASH_##name,
typedef enum {
    SHARDHASH_LM_HASHES(SHARDHASH_LM_ALGORITHM) HASHKIT_HASH_MAX
} hashkit_hash_algorithm_t;

typedef enum {
    HASHKIT_SUCCESS,
    HASHKIT_FAILURE,
    HASHKIT_MEMORY_ALLOCATION_FAILURE,
    HASHKIT_INVALID_HASH,
    HASHKIT_INVALID_ARGUMENT,
    HASHKIT_MAXIMUM_RETURN
} hashkit_return_t;

typedef enum {
    HASHKIT_DISTRIBUTION_MODULA,
    HASHKIT_DISTRIBUTION_RANDOM,
    HASHKIT_DISTRIBUTION_KETAMA,
    HASHKIT_DISTRIBUTION_MAX
} hashkit_distribution_t;

typedef uint32_t (*hashkit_hash_fn)(const char *key, size_t length, void *context);

/* A library hash goes by its number, as an inline function has an address in each source file. */
typedef struct {
    hashkit_hash_algorithm_t algorithm;
    hashkit_hash_fn function; /* NULL unless the algorithm is HASHKIT_HASH_CUSTOM */
    void *context;
} shardhash_lm_hash;

typedef struct hashkit_st {
    shardhash_lm_hash base_hash, distribution_hash;
    struct {
        bool is_allocated;
    } options;
} hashkit_st;

/* What libhashkit gives when it can't hash. */
#define SHARDHASH_LM_NO_DIGEST 1u

static inline bool hashkit_success(hashkit_return_t code) { return code == HASHKIT_SUCCESS; }
static inline bool hashkit_failed(hashkit_return_t code) { return code != HASHKIT_SUCCESS; }

static inline const char *hashkit_strerror(hashkit_st *kit, hashkit_return_t code) {
    static const char *const texts[] = {"SUCCESS", "FAILURE", "MEMORY ALLOCATION FAILURE",
                                        "INVALID hashkit_hash_algorithm_t", "INVALID ARGUMENT"};
    (void)kit;
    return (unsigned)code < SHARDHASH_LM_LENGTH(texts) ? texts[code] : "INVALID hashkit_return_t";
}

#define SHARDHASH_LM_HASH_NAME(name) #name,
static inline const char *libhashkit_string_hash(hashkit_hash_algorithm_t algorithm) {
    static const char *const names[] = {SHARDHASH_LM_HASHES(SHARDHASH_LM_HASH_NAME)};
    return (unsigned)algorithm < SHARDHASH_LM_LENGTH(names) ? names[algorithm] : "INVALID";
}

/* libmemcached's usual builds lack hsieh. Define HAVE_HSIEH_HASH to act as one that has it. */
static inline bool libhashkit_has_algorithm(hashkit_hash_algorithm_t algorithm) {
#ifndef HAVE_HSIEH_HASH
    if (algorithm == HASHKIT_HASH_HSIEH) return false;
#endif
    return (unsigned)algorithm < HASHKIT_HASH_MAX;
}

static inline uint32_t libhashkit_digest(const char *key, size_t length,
                                         hashkit_hash_algorithm_t algorithm) {
    if (algorithm == HASHKIT_HASH_CUSTOM || !libhashkit_has_algorithm(algorithm)) {
        return SHARDHASH_LM_NO_DIGEST;
    }
    return shardhash_generate_hash_value(key, length, algorithm);
}

#define SHARDHASH_LM_HASH_FUNCTION(name, algorithm)               \
    static inline uint32_t name(const char *key, size_t length) { \
        return libhashkit_digest(key, length, algorithm);         \
    }
SHARDHASH_LM_HASH_FUNCTION(libhashkit_one_at_a_time, HASHKIT_HASH_DEFAULT)
SHARDHASH_LM_HASH_FUNCTION(libhashkit_md5, HASHKIT_HASH_MD5)
SHARDHASH_LM_HASH_FUNCTION(libhashkit_crc32, HASHKIT_HASH_CRC)
SHARDHASH_LM_HASH_FUNCTION(libhashkit_fnv1_64, HASHKIT_HASH_FNV1_64)
SHARDHASH_LM_HASH_FUNCTION(libhashkit_fnv1a_64, HASHKIT_HASH_FNV1A_64)
SHARDHASH_LM_HASH_FUNCTION(libhashkit_fnv1_32, HASHKIT_HASH_FNV1_32)
SHARDHASH_LM_HASH_FUNCTION(libhashkit_fnv1a_32, HASHKIT_HASH_FNV1A_32)
SHARDHASH_LM_HASH_FUNCTION(libhashkit_murmur, HASHKIT_HASH_MURMUR)
SHARDHASH_LM_HASH_FUNCTION(libhashkit_murmur3, HASHKIT_HASH_MURMUR3)
SHARDHASH_LM_HASH_FUNCTION(libhashkit_jenkins, HASHKIT_HASH_JENKINS)

/* Without hsieh this gives 0, although libhashkit_digest gives 1. */
static inline uint32_t libhashkit_hsieh(const char *key, size_t length) {
    bool is_there = libhashkit_has_algorithm(HASHKIT_HASH_HSIEH);
    return is_there ? libhashkit_digest(key, length, HASHKIT_HASH_HSIEH) : 0;
}

static inline void libhashkit_md5_signature(const unsigned char *key, size_t length,
                                            unsigned char *digest) {
    shardhash_md5((const char *)key, length, digest);
}

static inline hashkit_st *hashkit_create(hashkit_st *place) {
    hashkit_st *kit = place ? place : (hashkit_st *)malloc(sizeof *kit);
    if (kit) {
        memset(kit, 0, sizeof *kit);
        kit->options.is_allocated = !place;
    }
    return kit;
}

static inline void hashkit_free(hashkit_st *kit) {
    SHARDHASH_LM_HIDE(kit);
    if (kit && kit->options.is_allocated) free(kit);
}

static inline hashkit_st *hashkit_clone(hashkit_st *place, const hashkit_st *original) {
    if (!original) return hashkit_create(place);
    hashkit_st copy = *original, *kit = hashkit_create(place);
    if (kit) {
        kit->base_hash = copy.base_hash;
        kit->distribution_hash = copy.distribution_hash;
    }
    return kit;
}

static inline bool shardhash_lm_same_hash(const shardhash_lm_hash *a, const shardhash_lm_hash *b) {
    return a->algorithm == b->algorithm && a->function == b->function && a->context == b->context;
}

static inline bool hashkit_compare(const hashkit_st *a, const hashkit_st *b) {
    return a && b && shardhash_lm_same_hash(&a->base_hash, &b->base_hash) &&
           shardhash_lm_same_hash(&a->distribution_hash, &b->distribution_hash);
}

static inline uint32_t hashkit_digest(const hashkit_st *kit, const char *key, size_t length) {
    if (!kit) return SHARDHASH_LM_NO_DIGEST;
    const shardhash_lm_hash *hash = &kit->base_hash;
    return hash->function ? hash->function(key, length, hash->context)
                          : shardhash_generate_hash_value(key, length, hash->algorithm);
}

static inline hashkit_return_t shardhash_lm_choose_hash(shardhash_lm_hash *hash, unsigned number) {
    /* libhashkit takes a number that it doesn't know, and drops only the context. */
    if (number > HASHKIT_HASH_MAX) {
        hash->context = NULL;
        return HASHKIT_SUCCESS;
    }
    hashkit_hash_algorithm_t algorithm = (hashkit_hash_algorithm_t)number;
    /* It refuses this one, but goes back to the default all the same. */
    if (algorithm == HASHKIT_HASH_MAX) {
        hash->algorithm = HASHKIT_HASH_DEFAULT;
        hash->function = NULL;
        return HASHKIT_INVALID_HASH;
    }
    if (algorithm == HASHKIT_HASH_CUSTOM || !libhashkit_has_algorithm(algorithm)) {
        return HASHKIT_INVALID_ARGUMENT;
    }
    shardhash_lm_hash chosen = {algorithm, NULL, NULL};
    *hash = chosen;
    return HASHKIT_SUCCESS;
}

static inline hashkit_return_t shardhash_lm_own_hash(shardhash_lm_hash *hash,
                                                     hashkit_hash_fn function, void *context) {
    if (!function) return HASHKIT_FAILURE;
    shardhash_lm_hash own = {HASHKIT_HASH_CUSTOM, function, context};
    *hash = own;
    return HASHKIT_SUCCESS;
}

static inline hashkit_return_t hashkit_set_function(hashkit_st *kit,
                                                    hashkit_hash_algorithm_t algorithm) {
    return kit ? shardhash_lm_choose_hash(&kit->base_hash, algorithm) : HASHKIT_INVALID_ARGUMENT;
}

static inline hashkit_return_t hashkit_set_custom_function(hashkit_st *kit,
                                                           hashkit_hash_fn function,
                                                           void *context) {
    if (!kit) return HASHKIT_INVALID_ARGUMENT;
    return shardhash_lm_own_hash(&kit->base_hash, function, context);
}

static inline hashkit_hash_algorithm_t hashkit_get_function(const hashkit_st *kit) {
    return kit ? kit->base_hash.algorithm : HASHKIT_HASH_DEFAULT;
}

/* The distribution hash is kept and read back, but no ring uses it. */
static inline hashkit_return_t
hashkit_set_distribution_function(hashkit_st *kit, hashkit_hash_algorithm_t algorithm) {
    if (!kit) return HASHKIT_INVALID_ARGUMENT;
    return shardhash_lm_choose_hash(&kit->distribution_hash, algorithm);
}

static inline hashkit_return_t
hashkit_set_custom_distribution_function(hashkit_st *kit, hashkit_hash_fn function, void *context) {
    if (!kit) return HASHKIT_INVALID_ARGUMENT;
    return shardhash_lm_own_hash(&kit->distribution_hash, function, context);
}

static inline hashkit_hash_algorithm_t hashkit_get_distribution_function(const hashkit_st *kit) {
    return kit ? kit->distribution_hash.algorithm : HASHKIT_HASH_DEFAULT;
}

/* The cipher is for values on their way to a server. */
typedef struct hashkit_string_st hashkit_string_st;
SHARDHASH_LM_NO_IO(bool, hashkit_key, (hashkit_st *, const char *, size_t));
SHARDHASH_LM_NO_IO(hashkit_string_st *, hashkit_encrypt, (hashkit_st *, const char *, size_t));
SHARDHASH_LM_NO_IO(hashkit_string_st *, hashkit_decrypt, (hashkit_st *, const char *, size_t));
SHARDHASH_LM_NO_IO(const char *, hashkit_string_c_str, (const hashkit_string_st *));
SHARDHASH_LM_NO_IO(size_t, hashkit_string_length, (const hashkit_string_st *));
SHARDHASH_LM_NO_IO(void, hashkit_string_free, (hashkit_string_st *));

#endif
