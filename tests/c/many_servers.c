/* 10,000 servers, added one by one: each look-up equals a binary search of the ring's points. */
#include "check.h"

enum { SERVERS = 10000, KEYS = 400000 };

static uint32_t values[SERVERS * 160], indexes[SERVERS * 160];

static uint32_t search(size_t points, uint32_t hash) {
    size_t low = 0, high = points;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (values[middle] < hash) low = middle + 1;
        else high = middle;
    }
    return indexes[low % points];
}

static void check_ring(uint32_t behavior, uint32_t hash) {
    char used[SERVERS] = {0};
    shardhash_st *cluster = shardhash_create();
    OK(shardhash_behavior_set(cluster, behavior, 1));
    add_servers(cluster, SERVERS);
    CHECK(shardhash_server_count(cluster) == SERVERS);

    size_t points = shardhash_ring_points(cluster, values, indexes, SERVERS * 160);
    CHECK(points >= SERVERS * 100 && points <= SERVERS * 160);
    for (size_t n = 1; n < points; n++) CHECK(values[n - 1] <= values[n]);

    for (unsigned n = 0; n < KEYS; n++) {
        char key[16];
        size_t length = (size_t)sprintf(key, "key:%u", n);
        uint32_t index = shardhash_generate_hash(cluster, key, length);
        CHECK(index == search(points, shardhash_generate_hash_value(key, length, hash)));
        used[index] = 1;
    }
    CHECK(!memchr(used, 0, SERVERS));
    shardhash_free(cluster);
}

int main(void) {
    check_ring(SHARDHASH_BEHAVIOR_KETAMA, SHARDHASH_HASH_DEFAULT);
    check_ring(SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED, SHARDHASH_HASH_MD5);
    return 0;
}
