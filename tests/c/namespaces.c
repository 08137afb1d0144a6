/* shardhash_set_namespace does what each client's own option does. tests/compat checks those. */
#include "check.h"

static shardhash_st *cluster_of(const char *client) {
    shardhash_st *cluster = shardhash_create_for_client(client);
    add_servers(cluster, 7);
    return cluster;
}

static int agree(const shardhash_st *one, const shardhash_st *other) {
    for (unsigned key = 0; key < 200; key++) {
        if (index_of(one, key) != index_of(other, key)) return 0;
    }
    return 1;
}

static void check(const char *client, const char *option, int is_hashed) {
    shardhash_st *cluster = cluster_of(client), *plain = cluster_of(client);
    shardhash_st *by_name = cluster_of(client);
    OK(shardhash_behavior_set_by_name(by_name, option, "app"));
    OK(shardhash_set_namespace(cluster, "app"));
    CHECK(agree(cluster, by_name) && agree(cluster, plain) == !is_hashed);
    CHECK(shardhash_generate_hash_stored(cluster, "other:key", 9) == UINT32_MAX);
    OK(shardhash_set_namespace(cluster, ""));
    CHECK(agree(cluster, plain));
    CHECK(shardhash_generate_hash_stored(cluster, "other:key", 9) != UINT32_MAX);
}

static void check_refused(shardhash_st *cluster, const char *fix) {
    CHECK(shardhash_set_namespace(cluster, "app") == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(strstr(shardhash_last_error_message(), fix));
}

int main(void) {
    check("dalli", "namespace", 1);
    check("rails", "namespace", 1);
    check("node-memcached", "namespace", 1);
    check("perl-cache-memcached", "namespace", 0);
    check("perl-cache-memcached-fast", "namespace", 0);
    check("pymemcache", "key_prefix", 0);
    check("pylibmc", "namespace", 0);
    check("php-memcached", "OPT_PREFIX_KEY", 0);
    check_refused(shardhash_create_for_client("django"), "set KEY_PREFIX by name");
    check_refused(shardhash_create_for_client("flask"), "set CACHE_KEY_PREFIX by name");
    check_refused(cluster_of("gomemcache"), "put the prefix before each key");

    shardhash_st *dalli = cluster_of("dalli"), *parsed = cluster_of("dalli");
    OK(shardhash_set_namespace(dalli, "app"));
    OK(shardhash_parse_options(parsed, "--NAMESPACE=app"));
    CHECK(agree(dalli, parsed));
    CHECK(shardhash_behavior_set(dalli, SHARDHASH_BEHAVIOR_KETAMA, 1) == SHARDHASH_INVALID_ARGUMENTS);
    CHECK(strstr(shardhash_last_error_message(), "dalli is not built on libmemcached"));
    return 0;
}
