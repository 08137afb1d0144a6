/* Bad input to a resize gives an error, and changes nothing. It writes a file in the current folder. */
#include "check.h"

/* The call gives `result`, and its message has `mention` in it. */
#define FAILS(call, result, mention)                            \
    do {                                                        \
        shardhash_create_for_client("an unrelated mistake");    \
        CHECK((call) == (result));                              \
        CHECK(strstr(shardhash_last_error_message(), mention)); \
    } while (0)

#define REFUSED(call, mention) FAILS(call, SHARDHASH_INVALID_ARGUMENTS, mention)

static shardhash_st *cluster;

static void creating(void) {
    FAILS(shardhash_resize_create(NULL, cluster, "old"), NULL, "old: the handle is NULL");
    FAILS(shardhash_resize_create(cluster, NULL, "old"), NULL, "new: the handle is NULL");
    FAILS(shardhash_resize_create(cluster, cluster, NULL), NULL, "stage is NULL");
    FAILS(shardhash_resize_create(cluster, cluster, "halfway"), NULL, "stage \"halfway\"");
    FAILS(shardhash_resize_create(cluster, cluster, "prefer-nwe"), NULL, "prefer-new");
    FAILS(shardhash_resize_create(cluster, cluster, "\xff"), NULL, "UTF-8");

    shardhash_st *other = shardhash_create();
    FAILS(shardhash_resize_create(cluster, other, "old"), NULL, "new: the server list is empty");
    add_servers(other, 3);
    OK(shardhash_behavior_set(other, SHARDHASH_BEHAVIOR_BINARY_PROTOCOL, 1));
    OK(shardhash_behavior_set(other, SHARDHASH_BEHAVIOR_NUMBER_OF_REPLICAS, 1));
    FAILS(shardhash_resize_create(other, cluster, "old"), NULL, "old: the cluster has replicas");
    shardhash_free(other);
}

static shardhash_resize_st *load(const char *text) {
    FILE *file = fopen("resize.toml", "w");
    CHECK(file && fputs(text, file) >= 0 && !fclose(file));
    return shardhash_resize_load_file("resize.toml");
}

static void loading(void) {
    FAILS(shardhash_resize_load_file(NULL), NULL, "path is NULL");
    FAILS(shardhash_resize_load_file("absent.toml"), NULL, "absent.toml");
    FAILS(load("stage = 'old'\nold.servers = = 1\n"), NULL, "resize.toml:2: ");
    FAILS(load("stage = 'old'\nold.servers = ['127.0.0.1']\n"), NULL, "new is missing");
    FAILS(load("format = 2\n"), NULL, "upgrade");
}

static void other_calls(void) {
    shardhash_resize_st *resize = shardhash_resize_create(cluster, cluster, "read-old");
    const char *name = shardhash_resize_server_name(resize, 0);
    const uint32_t side = SHARDHASH_SIDE_OLD;
    REFUSED(shardhash_resize_set_address(NULL, side, name, "127.0.0.9"), "resize is NULL");
    REFUSED(shardhash_resize_set_address(resize, side, NULL, "127.0.0.9"), "server is NULL");
    REFUSED(shardhash_resize_set_address(resize, side, name, NULL), "address is NULL");
    REFUSED(shardhash_resize_set_address(resize, 2, name, "127.0.0.9"), "side 2");
    REFUSED(shardhash_resize_set_address(resize, side, "localhost", "127.0.0.9"), "\"localhost\"");
    REFUSED(shardhash_resize_set_address(resize, side, name, "127.0.0.9:70000"), "70000");
    CHECK(shardhash_resize_server_count(resize) == 2);
    CHECK(shardhash_resize_server_name(resize, 0) == name && !strcmp(name, "127.1.0.1"));

    FAILS(shardhash_resize_server_count(NULL), 0, "resize is NULL");
    FAILS(shardhash_resize_server_name(NULL, 0), NULL, "resize is NULL");
    FAILS(shardhash_resize_server_port(NULL, 0), 0, "resize is NULL");
    FAILS(shardhash_resize_server_name(resize, 2), NULL, "below 2");
    FAILS(shardhash_resize_server_port(resize, UINT32_MAX), 0, "below 2");

    shardhash_route_st route, before;
    memset(&route, 7, sizeof route);
    memset(&before, 7, sizeof before);
    REFUSED(shardhash_resize_route(NULL, "key", 3, &route), "resize is NULL");
    REFUSED(shardhash_resize_route(resize, NULL, 3, &route), "key is NULL");
    REFUSED(shardhash_resize_route(resize, "key", SIZE_MAX, &route), "length");
    REFUSED(shardhash_resize_route(resize, "key", 3, NULL), "route is NULL");
    shardhash_resize_free(resize);
    shardhash_resize_free(NULL);

    shardhash_st *down = shardhash_copy(cluster);
    OK(shardhash_mark_down(down, "127.1.0.1"));
    OK(shardhash_mark_down(down, "127.1.0.2"));
    CHECK(resize = shardhash_resize_create(cluster, down, "read-old"));
    FAILS(shardhash_resize_route(resize, "key", 3, &route), SHARDHASH_NO_SERVERS, "down");
    CHECK(!memcmp(&route, &before, sizeof route));
    shardhash_resize_free(resize);
    shardhash_free(down);
}

int main(void) {
    cluster = shardhash_create();
    add_servers(cluster, 2);
    creating();
    loading();
    other_calls();
    shardhash_free(cluster);
    return 0;
}
