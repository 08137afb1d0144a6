/* What attaching does to a real libmemcached handle. Nothing here connects. */
#include <libmemcached/util.h>
#include <shardhash-attach.h>

#include "../c/check.h"

#define DONE(call) CHECK((call) == MEMCACHED_SUCCESS)

static uint32_t hash_of(const memcached_st *client, unsigned number) {
    char key[16];
    return memcached_generate_hash(client, key, (size_t)sprintf(key, "key:%u", number));
}

static void check_agrees(const memcached_st *client, const shardhash_st *cluster) {
    CHECK(shardhash_is_attached(client));
    for (unsigned n = 0; n < 2000; n++) {
        uint32_t index = index_of(cluster, n);
        CHECK(hash_of(client, n) == index);
        CHECK(!strcmp(memcached_server_name(memcached_server_instance_by_position(client, index)),
                      shardhash_server_name(cluster, index)));
    }
}

static shardhash_st *cluster_of(const char *client, const char *name, const char *value) {
    shardhash_st *cluster = shardhash_create_for_client(client);
    if (name) OK(shardhash_behavior_set_by_name(cluster, name, value));
    add_servers(cluster, 5);
    return cluster;
}

/* One with a ring, a namespace and sorted servers of its own. */
static memcached_st *used_client(void) {
    memcached_st *client = memcached_create(NULL);
    DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_KETAMA, 1));
    DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_SORT_HOSTS, 1));
    DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY, 1));
    DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_CONNECT_TIMEOUT, 77));
    DONE(memcached_callback_set(client, MEMCACHED_CALLBACK_NAMESPACE, "own:"));
    DONE(memcached_server_add(client, "127.2.0.9", 11211));
    DONE(memcached_server_add(client, "127.2.0.1", 11211));
    return client;
}

static const char *prefix_of(memcached_st *client) {
    const char *prefix = (const char *)memcached_callback_get(client, MEMCACHED_CALLBACK_NAMESPACE, NULL);
    return prefix ? prefix : "";
}

static void clones_and_pools_agree_on_a_large_ring(void) {
    shardhash_st *cluster = shardhash_create();
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED, 1));
    add_servers(cluster, 150);
    shardhash_st *copy = shardhash_copy(cluster);
    memcached_st *client = used_client();
    DONE(shardhash_attach(client, copy));
    /* The client has a copy of its own. */
    OK(shardhash_server_add(copy, "127.9.9.9", 11211));
    shardhash_free(copy);
    CHECK(memcached_behavior_get(client, MEMCACHED_BEHAVIOR_CONNECT_TIMEOUT) == 77);
    CHECK(!strcmp(prefix_of(client), ""));

    memcached_st *clone = memcached_clone(NULL, client);
    memcached_pool_st *pool = memcached_pool_create(client, 1, 2);
    memcached_st *pooled = memcached_pool_fetch(pool, NULL, NULL);
    check_agrees(client, cluster);
    check_agrees(pooled, cluster);
    DONE(memcached_pool_release(pool, pooled));
    memcached_free(memcached_pool_destroy(pool));
    check_agrees(clone, cluster);
    memcached_free(clone);
    shardhash_free(cluster);
}

static void clusters_that_are_alike_share_their_memory(void) {
    const void *contexts[3];
    for (int n = 0; n < 3; n++) {
        shardhash_st *cluster = cluster_of("dalli", "namespace", n < 2 ? "app" : "other");
        memcached_st *client = memcached_create(NULL);
        DONE(shardhash_attach(client, cluster));
        contexts[n] = memcached_get_hashkit(client)->base_hash.context;
        memcached_free(client);
        shardhash_free(cluster);
    }
    CHECK(contexts[0] == contexts[1] && contexts[1] != contexts[2]);
}

static void a_binary_key_is_hashed_whole_behind_a_hashed_namespace(void) {
    shardhash_st *cluster = cluster_of("dalli", "namespace", "app");
    memcached_st *client = used_client();
    DONE(shardhash_attach(client, cluster));
    CHECK(!strcmp(prefix_of(client), "app:"));
    for (unsigned n = 0; n < 1000; n++) {
        const char key[] = {'k', 0, (char)n, (char)(n >> 8)};
        CHECK(memcached_generate_hash(client, key, 4) == shardhash_generate_hash(cluster, key, 4));
    }
    memcached_free(client);
    shardhash_free(cluster);
}

static void refused(shardhash_st *cluster, uint64_t replicas, memcached_return_t code, const char *words) {
    memcached_st *client = used_client(), *twin = used_client();
    if (replicas) {
        DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, 1));
        DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_NUMBER_OF_REPLICAS, replicas));
    }
    CHECK(shardhash_attach(client, cluster) == code);
    CHECK(strstr(shardhash_last_error_message(), words));
    CHECK(!shardhash_is_attached(client) && !strcmp(prefix_of(client), "own:"));
    CHECK(memcached_server_count(client) == 2);
    CHECK(memcached_behavior_get(client, MEMCACHED_BEHAVIOR_NUMBER_OF_REPLICAS) == replicas);
    for (unsigned n = 0; n < 200; n++) CHECK(hash_of(client, n) == hash_of(twin, n));
    memcached_free(client);
    memcached_free(twin);
    shardhash_free(cluster);
}

static void what_it_cannot_reproduce_changes_nothing(void) {
    char long_name[128] = "";
    memset(long_name, 'n', 127);
    refused(cluster_of("dalli", "namespace", long_name), 0, MEMCACHED_KEY_TOO_BIG, "128");
    refused(cluster_of("dalli", "namespace", "caf\xc3\xa9"), 0, MEMCACHED_NOT_SUPPORTED, "binary");
    refused(cluster_of("rails", NULL, NULL), 0, MEMCACHED_NOT_SUPPORTED, "rewrites keys");
    refused(cluster_of("php-memcache", "memcache.redundancy", "2"), 0, MEMCACHED_NOT_SUPPORTED, "copies");
    refused(cluster_of("dalli", NULL, NULL), 1, MEMCACHED_NOT_SUPPORTED, "has 1 replicas");
    refused(shardhash_create(), 0, MEMCACHED_NO_SERVERS, "empty");
    refused(NULL, 0, MEMCACHED_INVALID_ARGUMENTS, "NULL");

    shardhash_st *cluster = cluster_of("libmemcached", "binary_protocol", "1");
    CHECK(shardhash_attach(NULL, cluster) == MEMCACHED_INVALID_ARGUMENTS);
    CHECK(!shardhash_is_attached(NULL));
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_NUMBER_OF_REPLICAS, 1));
    refused(cluster, 0, MEMCACHED_NOT_SUPPORTED, "binary");

    const uint32_t buckets[] = {0, 1, 2, 7};
    cluster = cluster_of("libmemcached", NULL, NULL);
    OK(shardhash_bucket_set(cluster, buckets, NULL, 4, 0));
    refused(cluster, 0, MEMCACHED_NO_SERVERS, "no server");
}

static void each_way_to_detach_is_noticed_and_undone(void) {
    const memcached_behavior_t behaviors[] = {
        MEMCACHED_BEHAVIOR_KETAMA,     MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED,
        MEMCACHED_BEHAVIOR_HASH,       MEMCACHED_BEHAVIOR_DISTRIBUTION,
        MEMCACHED_BEHAVIOR_SORT_HOSTS, MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY,
        MEMCACHED_BEHAVIOR_NUMBER_OF_REPLICAS,
    };
    const unsigned count = sizeof behaviors / sizeof *behaviors;
    shardhash_st *cluster = cluster_of("dalli", "namespace", "app");
    OK(shardhash_server_add(cluster, "127.0.0.1", 11211));
    memcached_st *client = memcached_create(NULL);
    DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, 1));
    for (unsigned way = 0; way < count + 3; way++) {
        DONE(shardhash_attach(client, cluster));
        DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1));
        check_agrees(client, cluster);
        if (way < count) DONE(memcached_behavior_set(client, behaviors[way], 1));
        if (way == count) DONE(memcached_server_add(client, "127.3.0.1", 11211));
        if (way == count + 1) DONE(memcached_callback_set(client, MEMCACHED_CALLBACK_NAMESPACE, "x"));
        if (way == count + 2) {
            DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_SORT_HOSTS, 1));
            DONE(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_SORT_HOSTS, 0));
        }
        CHECK(!shardhash_is_attached(client));
    }
    memcached_free(client);
    shardhash_free(cluster);
}

static void a_key_with_no_server_left_goes_to_its_own(void) {
    shardhash_st *cluster = cluster_of("dalli", "failover", "false"), *up = shardhash_copy(cluster);
    OK(shardhash_mark_down(cluster, "127.1.0.2:11211"));
    memcached_st *client = memcached_create(NULL);
    DONE(shardhash_attach(client, cluster));
    check_agrees(client, up);
    memcached_free(client);
    shardhash_free(cluster);
    shardhash_free(up);
}

static const char *host_of(memcached_st *client, unsigned number) {
    return memcached_server_name(memcached_server_instance_by_position(client, hash_of(client, number)));
}

static void it_follows_a_shared_cluster(void) {
    shardhash_st *cluster = cluster_of("dalli", NULL, NULL);
    shardhash_shared_st *shared = shardhash_shared_create(cluster);
    memcached_st *client = memcached_create(NULL);
    DONE(shardhash_attach_shared(client, shared));
    memcached_st *clone = memcached_clone(NULL, client);
    OK(shardhash_mark_down(cluster, "127.1.0.2:11211"));
    OK(shardhash_shared_publish(shared, cluster));
    check_agrees(clone, cluster);

    shardhash_st *before = shardhash_copy(cluster);
    OK(shardhash_remove_server(cluster, "127.1.0.2:11211"));
    OK(shardhash_server_add(cluster, "127.5.0.1", 11211));
    OK(shardhash_shared_publish(shared, cluster));
    CHECK(!shardhash_is_attached(clone));
    for (unsigned n = 0; n < 2000; n++) {
        const char *wanted = shardhash_server_name(cluster, index_of(cluster, n));
        if (!strcmp(wanted, "127.5.0.1")) wanted = shardhash_server_name(before, index_of(before, n));
        CHECK(!strcmp(host_of(clone, n), wanted));
    }
    DONE(shardhash_attach_shared(clone, shared));
    check_agrees(clone, cluster);

    shardhash_st *rewriting = cluster_of("rails", NULL, NULL);
    OK(shardhash_shared_publish(shared, rewriting));
    CHECK(shardhash_attach_shared(clone, shared) == MEMCACHED_NOT_SUPPORTED);
    shardhash_shared_free(shared);
    CHECK(!shardhash_is_attached(clone));
    for (unsigned n = 0; n < 2000; n++) CHECK(hash_of(clone, n) == index_of(cluster, n));
    memcached_free(client);
    memcached_free(clone);
    shardhash_free(rewriting);
    shardhash_free(cluster);
    shardhash_free(before);
}

int main(void) {
    clones_and_pools_agree_on_a_large_ring();
    clusters_that_are_alike_share_their_memory();
    a_binary_key_is_hashed_whole_behind_a_hashed_namespace();
    what_it_cannot_reproduce_changes_nothing();
    each_way_to_detach_is_noticed_and_undone();
    a_key_with_no_server_left_goes_to_its_own();
    it_follows_a_shared_cluster();
    return 0;
}
