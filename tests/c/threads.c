/* Threads share a const handle, from its very first look-up, which is when the ring is made. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"

#include <pthread.h>

enum { THREADS = 8, KEYS = 2000, ROUNDS = 20 };

static pthread_barrier_t start;
static char text[KEYS][16];
static const char *keys[KEYS];
static size_t lengths[KEYS];
static uint32_t expected[KEYS];

static shardhash_st *create(void) {
    shardhash_st *cluster = shardhash_create();
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED, 1));
    add_servers(cluster, 200);
    return cluster;
}

static void *look_up(void *shared) {
    const shardhash_st *cluster = shared;
    uint32_t batch[KEYS];
    pthread_barrier_wait(&start);
    for (unsigned n = 0; n < KEYS; n++) CHECK(index_of(cluster, n) == expected[n]);
    OK(shardhash_generate_hash_many(cluster, keys, lengths, KEYS, batch));
    CHECK(!memcmp(batch, expected, sizeof batch));
    CHECK(!strcmp(shardhash_server_name(cluster, 0), "127.1.0.1"));
    /* The main thread's error is its own. */
    CHECK(!strstr(shardhash_last_error_message(), "999"));
    return NULL;
}

int main(void) {
    shardhash_st *alone = create();
    for (unsigned n = 0; n < KEYS; n++) {
        keys[n] = text[n];
        lengths[n] = (size_t)sprintf(text[n], "key:%u", n);
        expected[n] = index_of(alone, n);
    }
    CHECK(shardhash_behavior_set(alone, 999, 1) != SHARDHASH_SUCCESS);
    shardhash_free(alone);

    CHECK(!pthread_barrier_init(&start, NULL, THREADS));
    for (int round = 0; round < ROUNDS; round++) {
        pthread_t threads[THREADS];
        shardhash_st *cluster = create();
        for (int n = 0; n < THREADS; n++) CHECK(!pthread_create(&threads[n], NULL, look_up, cluster));
        for (int n = 0; n < THREADS; n++) CHECK(!pthread_join(threads[n], NULL));
        shardhash_free(cluster);
    }
    return 0;
}
