/* Clients on several threads follow a shared cluster while it changes. Nothing here connects. */
#include <pthread.h>
#include <shardhash-attach.h>

#include "../c/check.h"

enum { READERS = 3, STATES = 3, KEYS = 300, CHANGES = 300 };

static shardhash_st *states[STATES];
static shardhash_shared_st *shared;
static int is_over;

static void *follow(void *master) {
    memcached_st *client = memcached_clone(NULL, (memcached_st *)master);
    do {
        CHECK(shardhash_attach_shared(client, shared) == MEMCACHED_SUCCESS);
        for (unsigned n = 0; n < KEYS; n++) {
            char key[16];
            size_t length = (size_t)sprintf(key, "key:%u", n);
            const char *host = memcached_server_name(memcached_server_by_key(client, key, length, NULL));
            int is_of_a_state = 0;
            for (int at = 0; at < STATES; at++) {
                is_of_a_state |= !strcmp(host, shardhash_server_name(states[at], index_of(states[at], n)));
            }
            CHECK(is_of_a_state);
        }
    } while (!__atomic_load_n(&is_over, __ATOMIC_ACQUIRE));
    memcached_free(client);
    return NULL;
}

int main(void) {
    for (int at = 0; at < STATES; at++) {
        states[at] = shardhash_create_for_client("dalli");
        OK(shardhash_behavior_set_by_name(states[at], "namespace", "app"));
        add_servers(states[at], at < 2 ? 6 : 9);
        if (at == 1) OK(shardhash_mark_down(states[at], "127.1.0.2:11211"));
        index_of(states[at], 0);
    }
    shared = shardhash_shared_create(states[0]);
    memcached_st *master = memcached_create(NULL);
    CHECK(shardhash_attach_shared(master, shared) == MEMCACHED_SUCCESS);
    pthread_t readers[READERS];
    for (int n = 0; n < READERS; n++) CHECK(!pthread_create(&readers[n], NULL, follow, master));
    for (int n = 0; n < CHANGES; n++) {
        /* A copy that builds a ring of its own, which a reader may be the last to let go of. */
        shardhash_st *next = shardhash_copy(states[n % STATES]);
        OK(shardhash_behavior_set_by_name(next, "namespace", "app"));
        OK(shardhash_shared_publish(shared, next));
        shardhash_free(next);
    }
    __atomic_store_n(&is_over, 1, __ATOMIC_RELEASE);
    for (int n = 0; n < READERS; n++) CHECK(!pthread_join(readers[n], NULL));
    memcached_free(master);
    shardhash_shared_free(shared);
    for (int at = 0; at < STATES; at++) shardhash_free(states[at]);
    return 0;
}
