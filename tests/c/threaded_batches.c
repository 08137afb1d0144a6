/* A batch on several threads: its answers, its threads, and what happens around fork. */
#define _GNU_SOURCE
#include "check.h"

#include <dirent.h>
#include <libmemcached-1.0/memcached.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { KEYS = 200003, SERVERS = 20, UNWRITTEN = 0x55555555, PATIENCE = 60 };

static char text[KEYS][48];
static const char *keys[KEYS];
static size_t lengths[KEYS];
static uint32_t expected[KEYS], found[KEYS];

static void check_batch(const shardhash_st *cluster, uint32_t *to, size_t count, uint32_t threads) {
    memset(to, 0x55, sizeof found);
    OK(shardhash_generate_hash_many_threaded(cluster, keys, lengths, count, to, threads));
    CHECK(!memcmp(to, expected, count * sizeof *to));
    CHECK(count == KEYS || to[count] == UNWRITTEN);
}

/* Our cluster, after the real library has filled `expected` for it. */
static shardhash_st *beside_libmemcached(void) {
    shardhash_st *cluster = shardhash_create();
    memcached_st *real = memcached_create(NULL);
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED, 1));
    CHECK(!memcached_behavior_set(real, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1));
    add_servers(cluster, SERVERS);
    for (uint32_t n = 0; n < SERVERS; n++)
        CHECK(!memcached_server_add(real, shardhash_server_name(cluster, n), 11211));
    for (unsigned n = 0; n < KEYS; n++) {
        keys[n] = text[n];
        lengths[n] = (size_t)sprintf(text[n], "key:%0*u", (int)(n % 40), n);
        expected[n] = memcached_generate_hash(real, keys[n], lengths[n]);
    }
    memcached_free(real);
    return cluster;
}

/* Counts the threads that call it, and holds the first until `wanted` have. */
static atomic_uint callers, wanted, generation;
static uint32_t counting_hash(const char *key, size_t length, void *context) {
    static _Thread_local unsigned seen_in;
    (void)key, (void)context;
    if (seen_in != generation) {
        seen_in = generation;
        callers++;
        for (time_t start = time(NULL); callers < wanted; sched_yield()) CHECK(time(NULL) < start + PATIENCE);
    }
    return (uint32_t)length;
}

static void check_threads(size_t count, uint32_t threads, unsigned least, unsigned most) {
    shardhash_st *cluster = shardhash_create();
    add_servers(cluster, SERVERS);
    OK(shardhash_set_custom_hash(cluster, counting_hash, NULL));
    callers = 0;
    wanted = least;
    generation++;
    if (threads == 1) OK(shardhash_generate_hash_many(cluster, keys, lengths, count, found));
    OK(shardhash_generate_hash_many_threaded(cluster, keys, lengths, count, found, threads));
    CHECK(least <= callers && callers <= most);
    shardhash_free(cluster);
}

/* The kernel may list a thread for a moment after it was joined. */
static void check_no_thread_is_left(void) {
    for (time_t start = time(NULL);; sched_yield()) {
        unsigned entries = 0;
        DIR *tasks = opendir("/proc/self/task");
        while (readdir(tasks)) entries++;
        closedir(tasks);
        if (entries == 3) return;
        CHECK(time(NULL) < start + PATIENCE);
    }
}

static void check_refusals(const shardhash_st *cluster) {
    memset(found, 0x55, sizeof found);
    keys[KEYS - 2] = NULL;
    CHECK(shardhash_generate_hash_many_threaded(cluster, keys, lengths, KEYS, found, 4));
    CHECK(strstr(shardhash_last_error_message(), "key 200001"));
    for (size_t n = 0; n < KEYS; n++) CHECK(found[n] == UNWRITTEN);
    keys[KEYS - 2] = text[KEYS - 2];

    shardhash_st *empty = shardhash_create();
    CHECK(shardhash_generate_hash_many_threaded(empty, keys, lengths, KEYS, found, 4) == SHARDHASH_NO_SERVERS);
    for (size_t n = 0; n < KEYS; n++) CHECK(found[n] == UINT32_MAX);
    CHECK(shardhash_generate_hash_many_threaded(NULL, keys, lengths, KEYS, found, 4));
    shardhash_free(empty);
}

static void in_a_child(void (*check)(const shardhash_st *), const shardhash_st *cluster) {
    int status;
    pid_t child = fork();
    if (child == 0) {
        alarm(PATIENCE);
        check(cluster);
        _exit(0);
    }
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void on_three_threads(const shardhash_st *cluster) { check_batch(cluster, found, KEYS, 3); }

static void on_one_core(const shardhash_st *cluster) {
    cpu_set_t one;
    (void)cluster;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    CHECK(!sched_setaffinity(0, sizeof one, &one));
    check_threads(KEYS, 0, 1, 1);
}

static void *nothing(void *argument) { return argument; }

/* The address space has no room for another stack. */
static void when_the_system_refuses(const shardhash_st *cluster) {
    unsigned long pages;
    pthread_t thread;
    FILE *sizes = fopen("/proc/self/statm", "r");
    CHECK(sizes && fscanf(sizes, "%lu", &pages) == 1);
    struct rlimit limit = {pages * (rlim_t)getpagesize() + (1 << 20), RLIM_INFINITY};
    CHECK(!setrlimit(RLIMIT_AS, &limit) && pthread_create(&thread, NULL, nothing, NULL));
    check_batch(cluster, found, KEYS, 8);
}

static atomic_bool is_done;
static void *keep_busy(void *cluster) {
    static uint32_t own[KEYS];
    while (!is_done) check_batch(cluster, own, KEYS, 3);
    return NULL;
}

int main(void) {
    shardhash_st *cluster = beside_libmemcached();
    check_batch(cluster, found, KEYS, 1);
    /* First, since a thread that has ended leaves its stack for the next. */
    in_a_child(when_the_system_refuses, cluster);

    const size_t counts[] = {0, 1, 4, 32767, 32768, 32769, KEYS};
    const uint32_t threads[] = {0, 2, 5, UINT32_MAX};
    for (size_t n = 0; n < 7 * 4; n++) check_batch(cluster, found, counts[n / 4], threads[n % 4]);
    check_refusals(cluster);

    check_threads(KEYS, 1, 1, 1);
    check_threads(32767, 8, 1, 1);
    check_threads(KEYS, 3, 2, 3);
    in_a_child(on_one_core, cluster);
    check_no_thread_is_left();

    pthread_t busy;
    CHECK(!pthread_create(&busy, NULL, keep_busy, cluster));
    for (int round = 0; round < 40; round++) in_a_child(on_three_threads, cluster);
    is_done = 1;
    CHECK(!pthread_join(busy, NULL));
    shardhash_free(cluster);
    return 0;
}
