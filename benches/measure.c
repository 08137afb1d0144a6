/*
 * Times shardhash beside libmemcached and libhashkit, each through its shared library.
 *
 *   measure lookup KEYS BATCH SERVERS modula|ketama|ketama_weighted [HASH]
 *   measure attach KEYS BATCH SERVERS modula|ketama|ketama_weighted
 *   measure large KEYS COPIES SERVERS modula|ketama|ketama_weighted
 *   measure hash KEYS BATCH HASH
 *   measure drop-in KEYS LIBRARY HASH
 *   measure build SERVERS ketama|ketama_weighted
 *
 * KEYS is a file of one key a line. Prints nanoseconds for the peer (0 if it can't take part),
 * then for shardhash: a key at a time and in batches, or to build a ring. For the drop-in
 * LIBRARY it prints both times for libhashkit_digest, then both for hashkit_digest. For `attach`,
 * shardhash's two are those of an attached handle, and of one that follows a shared cluster. For
 * `large` it prints shardhash's times by the clock for one call on COPIES of all the keys, on one
 * thread and on two.
 */
#define _POSIX_C_SOURCE 200809L

#include <dlfcn.h>
#include <libhashkit-1.0/hashkit.h>
#include <libmemcached-1.0/memcached.h>
#include <shardhash-attach.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MOST_KEYS = 1 << 20, ROUNDS = 31, DEBIAN_RING_SERVERS = 100, PORT = 11211 };

static const char *keys[MOST_KEYS];
static size_t lengths[MOST_KEYS];
static size_t key_count, batch;
static memcached_st *peer, *attached, *following;
static shardhash_st *ours;
static uint32_t hash, servers;

typedef void pass_fn(uint32_t *results);

static void require(int holds, const char *what) {
  if (!holds) {
    fprintf(stderr, "measure: %s\n", what);
    exit(1);
  }
}

/* CPU time: on a busy machine, the clock would count against the longer passes. */
static clockid_t clock_in_use = CLOCK_THREAD_CPUTIME_ID;

static double now(void) {
  struct timespec time;
  clock_gettime(clock_in_use, &time);
  return (double) time.tv_sec * 1e9 + (double) time.tv_nsec;
}

static void keep_least(double *least, double time) {
  if (*least == 0 || time < *least) *least = time;
}

static void read_keys(const char *path) {
  char line[512];
  FILE *file = fopen(path, "r");
  require(file != NULL, "can't read the keys");
  for (; key_count < MOST_KEYS && fgets(line, sizeof line, file); key_count++) {
    lengths[key_count] = strcspn(line, "\n");
    keys[key_count] = strndup(line, lengths[key_count]);
  }
  fclose(file);
  require(batch > 0 && key_count % batch == 0, "the batch size must divide the key count");
}

static const char *host(uint32_t index) {
  static char text[32];
  snprintf(text, sizeof text, "127.0.%u.%u", 1 + index / 250, 1 + index % 250);
  return text;
}

static memcached_server_st *peer_list(void) {
  memcached_server_st *list = NULL;
  for (uint32_t i = 0; i < servers; i++) list = memcached_server_list_append(list, host(i), PORT, NULL);
  return list;
}

static void peer_lookups(uint32_t *results) {
  for (size_t i = 0; i < key_count; i++) results[i] = memcached_generate_hash(peer, keys[i], lengths[i]);
}

static void attached_lookups(uint32_t *results) {
  for (size_t i = 0; i < key_count; i++) results[i] = memcached_generate_hash(attached, keys[i], lengths[i]);
}

static void following_lookups(uint32_t *results) {
  for (size_t i = 0; i < key_count; i++) results[i] = memcached_generate_hash(following, keys[i], lengths[i]);
}

static void our_lookups(uint32_t *results) {
  for (size_t i = 0; i < key_count; i++) results[i] = shardhash_generate_hash(ours, keys[i], lengths[i]);
}

static void our_batch_lookups(uint32_t *results) {
  for (size_t i = 0; i < key_count; i += batch)
    shardhash_generate_hash_many(ours, keys + i, lengths + i, batch, results + i);
}

static void peer_hashes(uint32_t *results) {
  for (size_t i = 0; i < key_count; i++) results[i] = libhashkit_digest(keys[i], lengths[i], hash);
}

static void our_hashes(uint32_t *results) {
  for (size_t i = 0; i < key_count; i++) results[i] = shardhash_generate_hash_value(keys[i], lengths[i], hash);
}

static void our_batch_hashes(uint32_t *results) {
  for (size_t i = 0; i < key_count; i += batch)
    shardhash_generate_hash_value_many(keys + i, lengths + i, batch, hash, results + i);
}

/* The passes take turns, so that a slow spell of the machine falls on all of them. */
static void race(pass_fn *peer_pass, pass_fn *one, pass_fn *many) {
  pass_fn *const passes[] = {peer_pass, one, many};
  static uint32_t results[3][MOST_KEYS];
  double best[3] = {0};
  for (int round = 0; round < ROUNDS; round++) {
    for (size_t p = 0; p < 3; p++) {
      if (!passes[p]) continue;
      double start = now();
      passes[p](results[p]);
      keep_least(&best[p], (now() - start) / (double) key_count);
    }
  }
  for (size_t p = 0; p < 3; p++) {
    require(!passes[p] || !memcmp(results[p], results[1], sizeof results[p]), "the answers differ");
    if (passes[p] || p == 0) printf("%.2f ", best[p]);
  }
}

/* The system's libhashkit and the drop-in have the same symbols, so both are called by address. */
static struct library {
  uint32_t (*digest)(const char *, size_t, hashkit_hash_algorithm_t);
  uint32_t (*digest_by_kit)(const hashkit_st *, const char *, size_t);
  hashkit_st *kit;
} original, drop_in;

static struct library open_library(const char *path) {
  struct library library;
  hashkit_st *(*create)(hashkit_st *);
  hashkit_return_t (*set_function)(hashkit_st *, hashkit_hash_algorithm_t);
  void *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  require(handle != NULL, "can't load a libhashkit");
  *(void **) &library.digest = dlsym(handle, "libhashkit_digest");
  *(void **) &library.digest_by_kit = dlsym(handle, "hashkit_digest");
  *(void **) &create = dlsym(handle, "hashkit_create");
  *(void **) &set_function = dlsym(handle, "hashkit_set_function");
  library.kit = create(NULL);
  require(set_function(library.kit, hash) == HASHKIT_SUCCESS, "a libhashkit refused the hash");
  return library;
}

#define DEFINE_PASSES(library)                                                                  \
  static void library##_digests(uint32_t *results) {                                            \
    for (size_t i = 0; i < key_count; i++) results[i] = library.digest(keys[i], lengths[i], hash); \
  }                                                                                             \
  static void library##_digests_by_kit(uint32_t *results) {                                     \
    for (size_t i = 0; i < key_count; i++)                                                      \
      results[i] = library.digest_by_kit(library.kit, keys[i], lengths[i]);                     \
  }

DEFINE_PASSES(original)
DEFINE_PASSES(drop_in)

static void measure_drop_in(const char *path) {
  original = open_library("libhashkit.so.2");
  drop_in = open_library(path);
  require(original.digest != drop_in.digest, "the drop-in is the system's libhashkit");
  race(original_digests, drop_in_digests, NULL);
  race(original_digests_by_kit, drop_in_digests_by_kit, NULL);
}

static void set_on_both(uint32_t behavior, uint64_t value) {
  require(memcached_behavior_set(peer, behavior, value) == MEMCACHED_SUCCESS, "the peer refused");
  require(shardhash_behavior_set(ours, behavior, value) == SHARDHASH_SUCCESS, "shardhash refused");
}

/* Returns whether the peer can take part. */
static int set_up(const char *distribution) {
  int ring = strcmp(distribution, "modula") != 0;
  int peer_runs = !ring || servers <= DEBIAN_RING_SERVERS;
  peer = memcached_create(NULL);
  ours = shardhash_create();
  set_on_both(SHARDHASH_BEHAVIOR_HASH, hash);
  if (!strcmp(distribution, "ketama")) set_on_both(SHARDHASH_BEHAVIOR_KETAMA, 1);
  else if (ring) set_on_both(SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED, 1);
  if (peer_runs) memcached_server_push(peer, peer_list());
  for (uint32_t i = 0; i < servers; i++) shardhash_server_add(ours, host(i), PORT);
  return peer_runs;
}

static void measure_lookups(const char *distribution, int attaches) {
  int peer_runs = set_up(distribution);
  if (attaches) {
    attached = memcached_create(NULL), following = memcached_create(NULL);
    require(!shardhash_attach(attached, ours), "shardhash refused");
    require(!shardhash_attach_shared(following, shardhash_shared_create(ours)), "shardhash refused");
  }
  race(peer_runs ? peer_lookups : NULL, attaches ? attached_lookups : our_lookups,
       attaches ? following_lookups : our_batch_lookups);
}

/* The keys lie end to end, as in a column, and each copy has memory of its own. */
static void measure_large(const char *distribution, size_t copies) {
  size_t count = copies * key_count, bytes = 0;
  for (size_t i = 0; i < key_count; i++) bytes += lengths[i];
  char *end = malloc(copies * bytes);
  const char **starts = malloc(count * sizeof *starts);
  size_t *sizes = malloc(count * sizeof *sizes);
  uint32_t *results = malloc(count * sizeof *results);
  require(end && starts && sizes && results && set_up(distribution), "out of memory, or no peer");
  for (size_t i = 0; i < count; end += sizes[i++]) {
    sizes[i] = lengths[i % key_count];
    starts[i] = memcpy(end, keys[i % key_count], sizes[i]);
  }
  double best[2] = {0};
  clock_in_use = CLOCK_MONOTONIC;
  for (uint32_t round = 0; round < 2 * (copies > 1 ? ROUNDS / 3 : 10 * ROUNDS); round++) {
    memset(results, 0xff, count * sizeof *results);
    double start = now();
    shardhash_generate_hash_many_threaded(ours, starts, sizes, count, results, 1 + round % 2);
    keep_least(&best[round % 2], (now() - start) / (double) count);
    for (size_t i = round; i < count; i += 997)
      require(results[i] == memcached_generate_hash(peer, starts[i], sizes[i]), "the answers differ");
  }
  printf("%.2f %.2f", best[0], best[1]);
}

/* Only the push is timed for the peer; for shardhash, all from the list as text to an answer. */
static void measure_build(const char *ring) {
  uint32_t behavior =
      strcmp(ring, "ketama") ? SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED : SHARDHASH_BEHAVIOR_KETAMA;
  char *text = calloc(servers, 32), *end = text;
  for (uint32_t i = 0; i < servers; i++) end += sprintf(end, i ? ",%s" : "%s", host(i));
  memcached_server_st *list = servers <= DEBIAN_RING_SERVERS ? peer_list() : NULL;
  double peer_best = 0, our_best = 0;
  for (int round = 0; round < ROUNDS; round++) {
    peer = memcached_create(NULL);
    ours = shardhash_create();
    set_on_both(behavior, 1);
    double start = now();
    memcached_server_push(peer, list);
    if (list) keep_least(&peer_best, now() - start);
    uint32_t expected = list ? memcached_generate_hash(peer, "key", 3) : 0;
    memcached_free(peer);

    start = now();
    shardhash_server_push(ours, text);
    uint32_t index = shardhash_generate_hash(ours, "key", 3);
    keep_least(&our_best, now() - start);
    require(list ? index == expected : index < servers, "the answers differ");
    shardhash_free(ours);
  }
  printf("%.0f %.0f\n", peer_best, our_best);
}

int main(int count, char **arguments) {
  if (count == 4 && !strcmp(arguments[1], "build")) {
    servers = (uint32_t) atoi(arguments[2]);
    measure_build(arguments[3]);
    return 0;
  }
  require(count >= 5, "see the top of measure.c for the arguments");
  int is_drop_in = !strcmp(arguments[1], "drop-in");
  int is_large = count == 6 && !strcmp(arguments[1], "large");
  batch = is_drop_in || is_large ? 1 : (size_t) atoi(arguments[3]);
  read_keys(arguments[2]);
  int attaches = !strcmp(arguments[1], "attach");
  if (is_large) {
    servers = (uint32_t) atoi(arguments[4]);
    measure_large(arguments[5], (size_t) atoi(arguments[3]));
  } else if (count >= 6 && (attaches || !strcmp(arguments[1], "lookup"))) {
    servers = (uint32_t) atoi(arguments[4]);
    hash = count > 6 ? (uint32_t) atoi(arguments[6]) : SHARDHASH_HASH_DEFAULT;
    measure_lookups(arguments[5], attaches);
  } else {
    hash = (uint32_t) atoi(arguments[4]);
    if (is_drop_in) measure_drop_in(arguments[3]);
    else race(libhashkit_has_algorithm(hash) ? peer_hashes : NULL, our_hashes, our_batch_hashes);
  }
  puts("");
  return 0;
}
