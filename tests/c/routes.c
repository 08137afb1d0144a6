/* A resize's routes agree with its two clusters at every stage, from any thread. */
#include "check.h"

#include <pthread.h>

enum { KEYS = 500, THREADS = 4 };

static const struct stage {
    const char *name;
    int side, deletes, falls_back;
} stages[] = {
    {"old", 0, 0, 0},        {"read-old", 0, 1, 0}, {"prefer-old", 0, 1, 1},
    {"prefer-new", 1, 1, 1}, {"read-new", 1, 1, 0}, {"new", 1, 0, 0},
};

static shardhash_st *sides[2];
static const char *prefixes[2] = {"", ""};
static shardhash_resize_st *resize;

static const char *host_on(int side, unsigned key) {
    return shardhash_server_name(sides[side], index_of(sides[side], key));
}

static int is_on(shardhash_place_st place, int side, unsigned key) {
    return place.index < shardhash_resize_server_count(resize) &&
           !strcmp(shardhash_resize_server_name(resize, place.index), host_on(side, key)) &&
           !strcmp(place.prefix, prefixes[side]) && place.prefix_length == strlen(place.prefix);
}

static int is_none(shardhash_place_st place) {
    return place.index == UINT32_MAX && !*place.prefix && !place.prefix_length;
}

static void *check_routes(void *argument) {
    const struct stage *stage = argument;
    int own = stage->side, other = !own, has_new_prefix = strcmp(prefixes[0], prefixes[1]) != 0;
    unsigned moved = 0;
    for (unsigned n = 0; n < KEYS; n++) {
        char key[16];
        shardhash_route_st route;
        OK(shardhash_resize_route(resize, key, (size_t)sprintf(key, "key:%u", n), &route));
        int moves = has_new_prefix || strcmp(host_on(0, n), host_on(1, n));
        moved += moves;
        CHECK(is_on(route.read, own, n) && is_on(route.write, own, n));
        CHECK(moves && stage->falls_back ? is_on(route.fallback, other, n) : is_none(route.fallback));
        CHECK(moves && stage->deletes ? is_on(route.also_delete, other, n) : is_none(route.also_delete));
    }
    CHECK(moved > 0 && (moved < KEYS || has_new_prefix));
    return NULL;
}

static void every_stage(void) {
    for (size_t at = 0; at < sizeof stages / sizeof *stages; at++) {
        struct stage stage = stages[at];
        pthread_t threads[THREADS];
        CHECK(resize = shardhash_resize_create(sides[0], sides[1], stage.name));
        CHECK(shardhash_resize_server_count(resize) == 5);
        for (int n = 0; n < THREADS; n++) CHECK(!pthread_create(&threads[n], NULL, check_routes, &stage));
        for (int n = 0; n < THREADS; n++) CHECK(!pthread_join(threads[n], NULL));
        shardhash_resize_free(resize);
    }
}

static int dials(uint32_t index, const char *host, uint16_t port) {
    return !strcmp(shardhash_resize_server_name(resize, index), host) &&
           shardhash_resize_server_port(resize, index) == port;
}

static void new_hardware(void) {
    shardhash_route_st route;
    shardhash_st *cluster = shardhash_create();
    OK(shardhash_server_add(cluster, "localhost", 11211));
    CHECK(resize = shardhash_resize_create(cluster, cluster, "read-old"));
    shardhash_free(cluster);
    OK(shardhash_resize_route(resize, NULL, 0, &route));
    CHECK(shardhash_resize_server_count(resize) == 1 && is_none(route.also_delete));

    const char *own_string = shardhash_resize_server_name(resize, 0);
    OK(shardhash_resize_set_address(resize, SHARDHASH_SIDE_NEW, own_string, "[::1]:7"));
    OK(shardhash_resize_route(resize, "key", 3, &route));
    CHECK(dials(route.write.index, "localhost", 11211) && dials(route.also_delete.index, "::1", 7));

    OK(shardhash_resize_set_address(resize, SHARDHASH_SIDE_OLD, "localhost:11211", "/old.sock"));
    OK(shardhash_resize_route(resize, "key", 3, &route));
    CHECK(dials(route.write.index, "/old.sock", 0) && dials(route.also_delete.index, "::1", 7));
    CHECK(shardhash_resize_server_count(resize) == 2);
    shardhash_resize_free(resize);
}

int main(void) {
    for (int side = 0; side < 2; side++) {
        sides[side] = shardhash_create();
        OK(shardhash_behavior_set(sides[side], SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED, 1));
        add_servers(sides[side], 4 + side);
    }
    /* Now neither side's indexes are those of the resize. */
    OK(shardhash_remove_server(sides[0], "127.1.0.1"));
    OK(shardhash_remove_server(sides[1], "127.1.0.3"));
    every_stage();
    OK(shardhash_set_namespace(sides[1], prefixes[1] = "app:2:"));
    every_stage();
    OK(shardhash_set_namespace(sides[0], prefixes[0] = "app:"));
    every_stage();
    new_hardware();
    shardhash_free(sides[0]);
    shardhash_free(sides[1]);
    return 0;
}
