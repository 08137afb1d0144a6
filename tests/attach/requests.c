/*
 * requests CLUSTER_FILE text|binary|encrypted write|read, with keys on standard input.
 *
 * Through a clone of an attached client, `write` leaves each key with the value "v" by way of every
 * call that writes, and `read` checks that each has it.
 */
#include <shardhash-attach.h>

#include "../c/check.h"

#define DONE(call) CHECK((call) == MEMCACHED_SUCCESS)

enum { MOST_KEYS = 5000 };

/* Each call but the first succeeds only on the server that the one before went to. */
static void write_key(memcached_st *client, const char *key, size_t length) {
    uint64_t number = 0;
    DONE(memcached_set(client, key, length, "1", 1, 0, 0));
    DONE(memcached_increment(client, key, length, 5, &number));
    DONE(memcached_decrement_by_key(client, key, length, key, length, 1, &number));
    CHECK(number == 5);
    DONE(memcached_append(client, key, length, "a", 1, 0, 0));
    DONE(memcached_prepend(client, key, length, "p", 1, 0, 0));
    DONE(memcached_touch(client, key, length, 100));
    DONE(memcached_delete(client, key, length, 0));
    DONE(memcached_add_by_key(client, key, length, key, length, "w", 1, 0, 0));
    DONE(memcached_replace(client, key, length, "x", 1, 0, 0));
    /* Of the calls that store, only this one writes replicas. */
    DONE(memcached_set(client, key, length, "v", 1, 0, 0));
}

static void read_keys(memcached_st *client, char **keys, const size_t *lengths, size_t count) {
    memcached_return_t outcome;
    memcached_result_st *result;
    size_t found = 0;
    for (size_t n = 0; n < count; n++) {
        size_t length = 0;
        uint32_t flags = 0;
        char *value = memcached_get(client, keys[n], lengths[n], &length, &flags, &outcome);
        CHECK(value && memchr(value, 'v', length));
        free(value);
    }
    DONE(memcached_mget(client, (const char *const *)keys, lengths, count));
    for (; (result = memcached_fetch_result(client, NULL, &outcome)); found++) memcached_result_free(result);
    CHECK(found == count);
}

int main(int argc, char **argv) {
    static char *keys[MOST_KEYS], lines[MOST_KEYS][256];
    static size_t lengths[MOST_KEYS];
    size_t count = 0;
    CHECK(argc == 4);
    for (; count < MOST_KEYS && fgets(lines[count], sizeof *lines, stdin); count++) {
        keys[count] = lines[count];
        lengths[count] = strcspn(lines[count], "\n");
    }
    int is_encrypted = !strcmp(argv[2], "encrypted");
    memcached_st *master = memcached_create(NULL);
    DONE(memcached_behavior_set(master, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, !strcmp(argv[2], "binary")));
    DONE(memcached_behavior_set(master, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1));
    if (is_encrypted) DONE(memcached_set_encoding_key(master, "0123456789abcdef0123456789abcdef", 32));
    shardhash_st *cluster = shardhash_load_file(argv[1], NULL);
    DONE(shardhash_attach(master, cluster));
    memcached_st *client = memcached_clone(NULL, master);
    for (size_t n = 0; n < count && !strcmp(argv[3], "write"); n++) {
        if (is_encrypted) {
            DONE(memcached_set(client, keys[n], lengths[n], "v", 1, 0, 0));
        } else {
            write_key(client, keys[n], lengths[n]);
        }
    }
    read_keys(client, keys, lengths, count);
    memcached_free(client);
    memcached_free(master);
    shardhash_free(cluster);
    return 0;
}
