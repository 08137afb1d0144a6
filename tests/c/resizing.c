/* Readers of a shared cluster see one whole state while a writer resizes it and marks servers. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"

#include <pthread.h>

enum { READERS = 4, KEYS = 500, STATES = 3, READS = 3000 };

static const char *const three[] = {"127.1.0.1", "127.1.0.2", "127.1.0.3"};
static char text[KEYS][16];
static const char *keys[KEYS];
static size_t lengths[KEYS];
static uint32_t expected[STATES][KEYS];
static shardhash_shared_st *shared;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int reading = READERS;

static int add_to_reading(int change) {
    CHECK(!pthread_mutex_lock(&lock));
    int count = reading += change;
    CHECK(!pthread_mutex_unlock(&lock));
    return count;
}

/* Three servers; four; four with one down. */
static void enter(shardhash_st *cluster, int state) {
    if (state == 0) OK(shardhash_set_servers(cluster, three, 3));
    if (state == 1) OK(shardhash_server_add(cluster, "127.1.0.4", 11211));
    OK((state == 2 ? shardhash_mark_down : shardhash_mark_up)(cluster, three[0]));
}

static void *read_on(void *unused) {
    unsigned seen = 0;
    for (int read = 0; read < READS || seen != (1 << STATES) - 1; read++) {
        uint32_t batch[KEYS];
        const shardhash_st *cluster = shardhash_shared_acquire(shared);
        OK(shardhash_generate_hash_many(cluster, keys, lengths, KEYS, batch));
        int state = 0;
        while (state < STATES && memcmp(batch, expected[state], sizeof batch)) state++;
        CHECK(state < STATES && shardhash_server_count(cluster) == (state ? 4 : 3));
        CHECK(index_of(cluster, 7) == batch[7]);
        shardhash_shared_release(cluster);
        seen |= 1u << state;
    }
    add_to_reading(-1);
    return unused;
}

static void refusals_change_nothing(shardhash_st *cluster) {
    const char *const bad[] = {three[0], NULL, "127.1.0.2:port"};
    uint32_t count = shardhash_server_count(cluster);
    CHECK(shardhash_set_servers(cluster, bad, 2) == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(shardhash_set_servers(cluster, bad + 2, 1) == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(shardhash_set_servers(cluster, NULL, 0) == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(shardhash_remove_server(cluster, "127.1.0.9") == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(shardhash_mark_down(cluster, NULL) == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(shardhash_shared_publish(shared, NULL) == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(shardhash_shared_publish(NULL, cluster) == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(!shardhash_shared_create(NULL) && !shardhash_shared_acquire(NULL));
    CHECK(shardhash_server_count(cluster) == count);
}

int main(void) {
    for (unsigned n = 0; n < KEYS; n++) {
        keys[n] = text[n];
        lengths[n] = (size_t)sprintf(text[n], "key:%u", n);
    }
    shardhash_st *own = shardhash_create();
    OK(shardhash_behavior_set(own, SHARDHASH_BEHAVIOR_KETAMA, 1));
    OK(shardhash_behavior_set(own, SHARDHASH_BEHAVIOR_REMOVE_FAILED_SERVERS, 1));
    for (int state = 0; state < STATES; state++) {
        enter(own, state);
        OK(shardhash_generate_hash_many(own, keys, lengths, KEYS, expected[state]));
    }

    pthread_t readers[READERS];
    shared = shardhash_shared_create(own);
    for (int n = 0; n < READERS; n++) CHECK(!pthread_create(&readers[n], NULL, read_on, NULL));
    for (int round = 0; add_to_reading(0); round++) {
        CHECK(round < 5000000);
        enter(own, round % STATES);
        OK(shardhash_shared_publish(shared, own));
    }
    for (int n = 0; n < READERS; n++) CHECK(!pthread_join(readers[n], NULL));
    refusals_change_nothing(own);

    /* An acquired state outlasts the rest. */
    const shardhash_st *last = shardhash_shared_acquire(shared);
    shardhash_shared_free(shared);
    OK(shardhash_set_servers(own, three, 2));
    OK(shardhash_remove_server(own, three[1]));
    OK(shardhash_mark_down(own, three[0]));
    CHECK(index_of(own, 0) == UINT32_MAX && strstr(shardhash_last_error_message(), "every server"));
    shardhash_free(own);
    CHECK(index_of(last, 0) < 4);
    shardhash_shared_release(last);
    return 0;
}
