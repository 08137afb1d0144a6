/* A child of fork() answers, whatever the other threads of its parent were doing. */
#define _GNU_SOURCE
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"

static atomic_int calls, must_pause;
static sem_t has_paused, may_go_on;

static uint32_t pausing_hash(const char *key, size_t length, void *context) {
    (void)context;
    calls++;
    if (atomic_exchange(&must_pause, 0)) {
        sem_post(&has_paused);
        sem_wait(&may_go_on);
    }
    return shardhash_generate_hash_value(key, length, SHARDHASH_HASH_MD5);
}

/* Its ring is hashed by `pausing_hash`, and not yet built. */
static shardhash_st *pausing_cluster(void) {
    shardhash_st *cluster = shardhash_create();
    OK(shardhash_set_custom_hash(cluster, pausing_hash, NULL));
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_KETAMA, 1));
    add_servers(cluster, 50);
    return cluster;
}

static void *look_up(void *cluster) {
    CHECK(index_of(cluster, 1) != UINT32_MAX);
    return NULL;
}

/* Returns 0 in the child, which is ended if it hangs. The parent waits for it. */
static pid_t fork_and_wait(void) {
    int status;
    pid_t child = fork();
    if (!child) alarm(60);
    CHECK(!child || (waitpid(child, &status, 0) == child && status == 0));
    return child;
}

static void fork_in_the_middle_of_the_first_look_up(void) {
    shardhash_st *cluster = pausing_cluster(), *twin = pausing_cluster();
    pthread_t builder, waiter;
    OK(shardhash_prepare(twin));
    must_pause = 1;
    CHECK(!pthread_create(&builder, NULL, look_up, cluster) && !sem_wait(&has_paused));
    CHECK(!pthread_create(&waiter, NULL, look_up, cluster));
    if (!fork_and_wait()) {
        shardhash_st *copy = shardhash_copy(cluster);
        for (unsigned key = 0; key < 100; key++) {
            CHECK(index_of(cluster, key) == index_of(twin, key));
            CHECK(index_of(copy, key) == index_of(twin, key));
        }
        _exit(0);
    }
    CHECK(!sem_post(&may_go_on) && !pthread_join(builder, NULL) && !pthread_join(waiter, NULL));
}

static void prepare_leaves_nothing_to_build(void) {
    shardhash_st *cluster = pausing_cluster();
    calls = 0;
    OK(shardhash_prepare(cluster));
    CHECK(atomic_exchange(&calls, 0) >= 50 * 100);
    OK(shardhash_prepare(cluster));
    look_up(cluster);
    CHECK(calls == 1);
    CHECK(shardhash_prepare(NULL) == SHARDHASH_INVALID_ARGUMENTS);
}

static shardhash_shared_st *shared;
static shardhash_st *_Atomic newest;
static atomic_bool is_done;

/* Each new handle has a sort and a ring still to be made. They are left for the children to use. */
static void *keep_making_handles(void *unused) {
    for (int made = 0; made < 2000 && !is_done; made++) {
        shardhash_st *cluster = shardhash_create();
        OK(shardhash_parse_options(cluster, "--SORT-HOSTS --DISTRIBUTION=CONSISTENT"));
        add_servers(cluster, 100);
        newest = cluster;
        CHECK(shardhash_server_name(cluster, 0));
        OK(shardhash_shared_publish(shared, cluster));
    }
    return unused;
}

static void fork_at_any_moment(void) {
    pthread_t busy;
    newest = pausing_cluster();
    shared = shardhash_shared_create(newest);
    CHECK(!pthread_create(&busy, NULL, keep_making_handles, NULL));
    for (int round = 0; round < 100; round++) {
        if (fork_and_wait()) continue;
        CHECK(shardhash_server_name(newest, index_of(newest, 1)));
        OK(shardhash_shared_publish(shared, newest));
        CHECK(index_of(shardhash_shared_acquire(shared), 1) == index_of(newest, 1));
        _exit(0);
    }
    is_done = 1;
    CHECK(!pthread_join(busy, NULL));
}

int main(void) {
    CHECK(!sem_init(&has_paused, 0, 0) && !sem_init(&may_go_on, 0, 0));
    fork_in_the_middle_of_the_first_look_up();
    prepare_leaves_nothing_to_build();
    fork_at_any_moment();
    return 0;
}
