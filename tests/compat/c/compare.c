/* Makes random calls on libmemcached and on shardhash, and after each call compares their servers,
 * behaviors, rings and look-ups. */
#include "compare.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CALLS = 12, MOST_KEYS = 200, LONGEST_KEY = 300, MOST_POINTS = MOST_SERVERS * 160 };
/* Building rings is most of a run's time, so a fuzzer gets few servers. The seeds try many. */
enum { SCRIPTED_KEYS = 40, SCRIPTED_SERVERS = 4 };
/* Keys compared once the script has ended: one vector of the ring look-up. */
enum { LAST_KEYS = 8 };

/* libmemcached's header leaves the type of its ring's points incomplete. */
struct memcached_continuum_item_st {
    uint32_t index;
    uint32_t value;
};

static uint64_t random_state;
static const uint8_t *script;
static size_t script_left;
static char story[1 << 16];

/* Each key is an allocation of its own, so that a memory checker sees a read past its end. */
static const char *keys[MOST_KEYS];
static size_t lengths[MOST_KEYS];

static uint32_t seeded_below(uint32_t limit) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((random_state >> 32) * limit >> 32);
}

uint32_t below(uint32_t limit) {
    if (!script) return seeded_below(limit);
    uint32_t choice = 0;
    for (uint32_t range = limit - 1; range && script_left; range >>= 8, script_left--) {
        choice = choice << 8 | *script++;
    }
    return choice % limit;
}

uint32_t most_servers(void) {
    return script ? SCRIPTED_SERVERS : MOST_SERVERS;
}

void note(const char *format, ...) {
    size_t used = strlen(story);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(story + used, sizeof story - used - 1, format, arguments);
    va_end(arguments);
    if (strlen(story) < sizeof story - 2) strcat(story, "\n");
}

void same(const char *what, uint64_t real, uint64_t ours) {
    if (real == ours) return;
    fprintf(stderr, "%s%s: libmemcached %llu, shardhash %llu (last error: %s)\n", story, what,
            (unsigned long long)real, (unsigned long long)ours, shardhash_last_error_message());
    abort();
}

static size_t make_keys(void) {
    size_t count = script && !script_left ? LAST_KEYS : 1 + below(script ? SCRIPTED_KEYS : MOST_KEYS);
    for (size_t n = 0; n < count; n++) {
        /* The bytes that choose the next calls are a key too. */
        bool scripted = !n && script_left;
        size_t length = scripted ? script_left : seeded_below(seeded_below(2) ? 64 : LONGEST_KEY + 1);
        char *key = malloc(length);
        for (size_t at = 0; at < length; at++) key[at] = (char)(scripted ? script[at] : seeded_below(256));
        keys[n] = key;
        lengths[n] = length;
    }
    return count;
}

static void free_keys(size_t count) {
    while (count--) free((void *)keys[count]);
}

static void compare_servers(const struct pair *pair) {
    uint32_t count = memcached_server_count(pair->real);
    same("server count", count, shardhash_server_count(pair->ours));
    for (uint32_t n = 0; n < count; n++) {
        const memcached_instance_st *real = memcached_server_instance_by_position(pair->real, n);
        same("host", 0, strcmp(memcached_server_name(real), shardhash_server_name(pair->ours, n)));
        same("port", memcached_server_port(real), shardhash_server_port(pair->ours, n));
    }
}

static void compare_behaviors(const struct pair *pair) {
    static const memcached_behavior_t behaviors[] = {
        MEMCACHED_BEHAVIOR_HASH,         MEMCACHED_BEHAVIOR_KETAMA_HASH,
        MEMCACHED_BEHAVIOR_KETAMA,       MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED,
        MEMCACHED_BEHAVIOR_DISTRIBUTION, MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY,
        MEMCACHED_BEHAVIOR_SORT_HOSTS,   MEMCACHED_BEHAVIOR_NUMBER_OF_REPLICAS,
        MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, MEMCACHED_BEHAVIOR_AUTO_EJECT_HOSTS,
        MEMCACHED_BEHAVIOR_REMOVE_FAILED_SERVERS};
    for (size_t n = 0; n < sizeof behaviors / sizeof *behaviors; n++) {
        same(libmemcached_string_behavior(behaviors[n]),
             memcached_behavior_get(pair->real, behaviors[n]),
             shardhash_behavior_get(pair->ours, behaviors[n]));
    }
}

static void compare_rings(const struct pair *pair) {
    static uint32_t values[MOST_POINTS], indexes[MOST_POINTS];
    if (!memcached_behavior_get(pair->real, MEMCACHED_BEHAVIOR_KETAMA)) return;
    size_t count = shardhash_ring_points(pair->ours, values, indexes, MOST_POINTS);
    same("ring size", pair->real->ketama.continuum_points_counter, count);
    for (size_t n = 0; n < count; n++) {
        same("point", pair->real->ketama.continuum[n].value, values[n]);
        same("point's server", pair->real->ketama.continuum[n].index, indexes[n]);
    }
}

static size_t compare_lookups(const struct pair *pair, size_t count) {
    uint32_t batch[MOST_KEYS], servers = memcached_server_count(pair->real);
    bool random = memcached_behavior_get_distribution(pair->real) == MEMCACHED_DISTRIBUTION_RANDOM;
    same("batch result", 0, shardhash_generate_hash_many(pair->ours, keys, lengths, count, batch));
    for (size_t n = 0; n < count; n++) {
        uint32_t single = shardhash_generate_hash(pair->ours, keys[n], lengths[n]);
        if (random) {
            same("random index in range", true, single < servers && batch[n] < servers);
            continue;
        }
        uint32_t real = memcached_generate_hash(pair->real, keys[n], lengths[n]);
        if (real != single || real != batch[n]) note("key %zu, of %zu bytes", n, lengths[n]);
        same("index", real, single);
        same("index in a batch", real, batch[n]);
    }
    return random ? 0 : count;
}

static void compare_hash(memcached_hash_t hash, size_t count) {
    uint32_t batch[MOST_KEYS];
    if (hash == MEMCACHED_HASH_HSIEH) return; /* Not in Debian's build. */
    note("%s", libmemcached_string_hash(hash));
    same("result", 0, shardhash_generate_hash_value_many(keys, lengths, count, hash, batch));
    for (size_t n = 0; n < count; n++) {
        uint32_t real = memcached_generate_hash_value(keys[n], lengths[n], hash);
        same("hash", real, shardhash_generate_hash_value(keys[n], lengths[n], hash));
        same("hash in a batch", real, batch[n]);
    }
}

static void compare_hashes(void) {
    size_t count = make_keys();
    if (script) {
        compare_hash(below(MEMCACHED_HASH_CUSTOM), count);
    } else {
        for (memcached_hash_t hash = 0; hash < MEMCACHED_HASH_CUSTOM; hash++) compare_hash(hash, count);
    }
    free_keys(count);
}

static size_t compare_pair(const struct pair *pair) {
    size_t count = make_keys();
    compare_servers(pair);
    compare_behaviors(pair);
    compare_rings(pair);
    size_t lookups = compare_lookups(pair, count);
    free_keys(count);
    return lookups;
}

size_t compare_calls(uint64_t seed, const uint8_t *choices, size_t length) {
    size_t lookups = 0;
    random_state = seed * 0x9e3779b97f4a7c15u;
    script = choices;
    script_left = length;
    story[0] = '\0';
    note("seed %llu", (unsigned long long)seed);
    if (!script || below(8) == 7) compare_hashes();
    struct pair pair = create_pair();
    for (int call = 0; call < CALLS && (!script || script_left); call++) {
        if (!script || below(8) == 7) lookups += compare_pair(&pair);
        change_pair(&pair);
    }
    lookups += compare_pair(&pair);
    memcached_free(pair.real);
    shardhash_free(pair.ours);
    return lookups;
}
