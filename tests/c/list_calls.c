/* The native calls for libmemcached's server lists, beside the real library in one process. */
#include <libmemcached/memcached.h>

#include "check.h"

static void check_alike(const memcached_st *real, const shardhash_st *ours) {
    CHECK(memcached_server_count(real) == shardhash_server_count(ours));
    for (unsigned n = 0; n < 1000; n++) {
        char key[16];
        size_t length = (size_t)sprintf(key, "key:%u", n);
        uint32_t index = memcached_generate_hash(real, key, length);
        uint32_t value = hashkit_digest(memcached_get_hashkit(real), key, length);
        CHECK(index_of(ours, n) == index && shardhash_index_of_hash(ours, value) == index);
    }
}

static void reset_between(uint32_t old_weight, uint32_t new_weight) {
    const char *const hosts[] = {"127.77.0.1", "127.77.0.2", "127.77.0.3", "/absent"};
    const uint16_t ports[] = {11211, 11211, 11212, 0};
    const uint32_t weights[] = {0, 1, new_weight, 1};
    memcached_st *real = memcached_create(NULL);
    shardhash_st *ours = shardhash_create();
    memcached_server_add(real, hosts[0], 0);
    OK(shardhash_server_add(ours, hosts[0], 0));
    memcached_behavior_set(real, MEMCACHED_BEHAVIOR_KETAMA, 1);
    OK(shardhash_behavior_set(ours, SHARDHASH_BEHAVIOR_KETAMA, 1));
    memcached_server_add_with_weight(real, hosts[1], 0, old_weight);
    OK(shardhash_server_add_with_weight(ours, hosts[1], 0, old_weight));

    memcached_servers_reset(real);
    OK(shardhash_servers_reset(ours));
    CHECK(shardhash_server_count(ours) == 0 && shardhash_index_of_hash(ours, 1) == UINT32_MAX);
    for (int n = 0; n < 3; n++) {
        memcached_server_add_with_weight(real, hosts[n], 0, new_weight);
        OK(shardhash_server_add_with_weight(ours, hosts[n], 0, new_weight));
    }
    check_alike(real, ours);

    /* These make the handle's calls again, the reset among them. */
    OK(shardhash_server_add(ours, "127.77.0.9", 0));
    OK(shardhash_remove_server(ours, "127.77.0.9"));
    CHECK(shardhash_behavior_set(ours, SHARDHASH_BEHAVIOR_HASH, 99) != SHARDHASH_SUCCESS);
    check_alike(real, ours);

    memcached_server_st *list = NULL;
    for (int n = 0; n < 4; n++) {
        list = memcached_server_list_append_with_weight(list, hosts[n], ports[n], weights[n], NULL);
    }
    memcached_servers_reset(real);
    OK(shardhash_servers_reset(ours));
    memcached_server_push(real, list);
    OK(shardhash_server_push_list(ours, hosts, ports, weights, 4));
    check_alike(real, ours);
    memcached_server_list_free(list), memcached_free(real), shardhash_free(ours);
}

static void other_clients_refuse(void) {
    shardhash_st *ours = shardhash_create_for_client("pymemcache");
    add_servers(ours, 2);
    CHECK(shardhash_servers_reset(ours) == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(shardhash_server_push_list(ours, NULL, NULL, NULL, 0) == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(shardhash_index_of_hash(ours, 1) == UINT32_MAX && shardhash_server_count(ours) == 2);
    CHECK(strstr(shardhash_last_error_message(), "needs the key"));
    shardhash_free(ours);
}

int main(void) {
    reset_between(1, 1), reset_between(1, 2), reset_between(2, 1), other_clients_refuse();
    return 0;
}
