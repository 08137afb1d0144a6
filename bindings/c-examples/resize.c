/* Shows how many keys move when ten servers become eleven, under modula and under ketama. */
#include <shardhash.h>
#include <stdio.h>
#include <stdlib.h>

enum { SERVERS = 10, KEYS = 100000 };

static void check(shardhash_return_t rc) {
    if (rc == SHARDHASH_SUCCESS) return;
    fprintf(stderr, "%s\n", shardhash_last_error_message());
    exit(1);
}

static void add_server(shardhash_st *cluster, int number) {
    char host[32];
    snprintf(host, sizeof host, "127.0.1.%d", number);
    check(shardhash_server_add(cluster, host, 11211));
}

static int keys_moved(uint32_t distribution) {
    shardhash_st *before = shardhash_create();
    check(shardhash_behavior_set(before, SHARDHASH_BEHAVIOR_DISTRIBUTION, distribution));
    for (int n = 1; n <= SERVERS; n++) add_server(before, n);

    /* A copy keeps the placement exactly; a clone, like libmemcached's, may not. */
    shardhash_st *after = shardhash_copy(before);
    add_server(after, SERVERS + 1);

    int moved = 0;
    for (int n = 0; n < KEYS; n++) {
        char key[32];
        size_t length = (size_t)snprintf(key, sizeof key, "user:%d", n);
        moved += shardhash_generate_hash(before, key, length) !=
                 shardhash_generate_hash(after, key, length);
    }

    shardhash_free(after);
    shardhash_free(before);
    return moved;
}

int main(void) {
    printf("modula moves %d of %d keys\n", keys_moved(SHARDHASH_DISTRIBUTION_MODULA), KEYS);
    printf("ketama moves %d of %d keys\n", keys_moved(SHARDHASH_DISTRIBUTION_CONSISTENT), KEYS);
    return 0;
}
