/* NULL and numbers out of range give an error, and leave the handle as it was. */
#include "check.h"

static shardhash_st *cluster, *original;

static int unchanged(void) {
    if (shardhash_server_count(cluster) != shardhash_server_count(original)) return 0;
    for (uint32_t behavior = 0; behavior <= SHARDHASH_BEHAVIOR_SERVER_TIMEOUT_LIMIT; behavior++) {
        if (shardhash_behavior_get(cluster, behavior) != shardhash_behavior_get(original, behavior))
            return 0;
    }
    for (unsigned n = 0; n < 500; n++) {
        if (index_of(cluster, n) != index_of(original, n)) return 0;
    }
    return 1;
}

/* The call fails, its message has `mention` in it, and nothing changes. */
#define REFUSED(call, mention)                                  \
    do {                                                        \
        CHECK((call) != SHARDHASH_SUCCESS);                     \
        CHECK(strstr(shardhash_last_error_message(), mention)); \
        CHECK(unchanged());                                     \
    } while (0)

static const char *const keys[] = {"a", NULL};
static const size_t lengths[] = {1, 1};
static const uint32_t map[] = {0, 1};
static uint32_t out[2];

static uint32_t constant(const char *key, size_t length, void *context) {
    (void)key, (void)length, (void)context;
    return 0;
}

static void null_handle(void) {
    REFUSED(shardhash_server_add(NULL, "localhost", 1), "NULL");
    REFUSED(shardhash_server_add_with_weight(NULL, "localhost", 1, 1), "NULL");
    REFUSED(shardhash_server_add_unix_socket(NULL, "/s"), "NULL");
    REFUSED(shardhash_server_add_unix_socket_with_weight(NULL, "/s", 1), "NULL");
    REFUSED(shardhash_server_push(NULL, "localhost"), "NULL");
    REFUSED(shardhash_server_push_list(NULL, NULL, NULL, NULL, 0), "NULL");
    REFUSED(shardhash_servers_reset(NULL), "NULL");
    REFUSED(shardhash_md5("a", 1, NULL), "NULL");
    CHECK(shardhash_index_of_hash(NULL, 1) == UINT32_MAX);
    REFUSED(shardhash_parse_options(NULL, "--SORT-HOSTS"), "NULL");
    REFUSED(shardhash_behavior_set(NULL, SHARDHASH_BEHAVIOR_KETAMA, 1), "NULL");
    REFUSED(shardhash_behavior_set_by_name(NULL, "hash", "md5"), "NULL");
    REFUSED(shardhash_set_namespace(NULL, "app"), "NULL");
    REFUSED(shardhash_bucket_set(NULL, map, NULL, 2, 0), "NULL");
    REFUSED(shardhash_set_custom_hash(NULL, constant, NULL), "NULL");
    REFUSED(shardhash_set_char(NULL, SHARDHASH_CHAR_SIGNED), "NULL");
    REFUSED(shardhash_generate_hash_many(NULL, keys, lengths, 1, out), "NULL");
    CHECK(shardhash_generate_hash(NULL, "a", 1) == UINT32_MAX);
    CHECK(shardhash_server_count(NULL) == 0);
    CHECK(shardhash_server_name(NULL, 0) == NULL);
    CHECK(shardhash_ring_points(NULL, out, out, 0) == 0);
    CHECK(shardhash_replicas(NULL, "a", 1, out, 2) == 0);
    CHECK(shardhash_copy(NULL) == NULL);
    shardhash_free(NULL);
}

static int take_none(const shardhash_option_st *option, void *context) {
    (void)option, (void)context;
    return 0;
}

static void null_arguments(void) {
    REFUSED(shardhash_server_add_unix_socket(cluster, NULL), "NULL");
    REFUSED(shardhash_set_namespace(cluster, NULL), "NULL");
    REFUSED(shardhash_server_push(cluster, NULL), "NULL");
    REFUSED(shardhash_server_push(cluster, "127.0.0.8;127.0.0.9"), "several servers");
    REFUSED(shardhash_server_add(cluster, "127.0.0.9:11211", 0), "port inside");
    REFUSED(shardhash_parse_options(cluster, NULL), "NULL");
    shardhash_st *dalli = shardhash_create_for_client("dalli");
    REFUSED(shardhash_parse_options(dalli, "RESET"), "can't be reset");
    shardhash_free(dalli);
    REFUSED(shardhash_parse_options(cluster, "DEBUG=1"), "unknown option");
    REFUSED(shardhash_read_options("END", 3, NULL, NULL), "NULL");
    REFUSED(shardhash_read_options(NULL, 3, take_none, NULL), "NULL");
    REFUSED(shardhash_read_options("--HASH=1", 8, take_none, NULL), "unexpected NUMBER");
    REFUSED(shardhash_read_options("RESET", 5, take_none, NULL), "not taken");
    REFUSED(shardhash_parse_options(cluster, "--server=localhost."), "letter or digit");
    REFUSED(shardhash_parse_options(cluster, "--server=-localhost"), "letter or digit");
    REFUSED(shardhash_server_push_list(cluster, keys, NULL, map, 1), "ports is NULL");
    REFUSED(shardhash_behavior_set_by_name(cluster, NULL, "1"), "NULL");
    REFUSED(shardhash_behavior_set_by_name(cluster, "hash", NULL), "NULL");
    REFUSED(shardhash_bucket_set(cluster, NULL, NULL, 2, 0), "NULL");
    REFUSED(shardhash_set_custom_hash(cluster, NULL, NULL), "NULL");
    REFUSED(shardhash_generate_hash_many(cluster, NULL, lengths, 1, out), "NULL");
    REFUSED(shardhash_generate_hash_many(cluster, keys, NULL, 1, out), "NULL");
    REFUSED(shardhash_generate_hash_many(cluster, keys, lengths, 1, NULL), "NULL");
    REFUSED(shardhash_generate_hash_many(cluster, keys, lengths, 2, out), "NULL");
    REFUSED(shardhash_generate_hash_value_many(keys, lengths, 2, SHARDHASH_HASH_MD5, out), "NULL");
    CHECK(shardhash_generate_hash(cluster, NULL, 1) == UINT32_MAX);
    CHECK(shardhash_create_for_client(NULL) == NULL);

    /* With a length of 0, NULL is just empty. */
    CHECK(shardhash_generate_hash(cluster, NULL, 0) == shardhash_generate_hash(cluster, "", 0));
    OK(shardhash_generate_hash_many(cluster, NULL, NULL, 0, NULL));
}

static void out_of_range(void) {
    REFUSED(shardhash_behavior_set(cluster, 999, 1), "999");
    REFUSED(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_HASH, 98), "98");
    REFUSED(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_KETAMA_HASH, 97), "97");
    REFUSED(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_DISTRIBUTION, 96), "96");
    REFUSED(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_HASH, (1ull << 32) + 2), "4294967298");
    REFUSED(shardhash_set_char(cluster, 95), "95");
    REFUSED(shardhash_bucket_set(cluster, map, NULL, 0, 0), "bucket");
    REFUSED(shardhash_generate_hash_value_many(keys, lengths, 1, 94, out), "94");
    CHECK(shardhash_server_name(cluster, 5) == NULL);
    CHECK(shardhash_server_port(cluster, 5) == 0);
    CHECK(shardhash_server_weight(cluster, 5) == 0);
    CHECK(*shardhash_strerror(9999));
}

static void bad_text(void) {
    char too_long[129] = "";
    memset(too_long, 'n', 128);
    REFUSED(shardhash_set_namespace(cluster, too_long), "127");
    REFUSED(shardhash_behavior_set_by_name(cluster, "ketema", "1"), "ketama");
    REFUSED(shardhash_behavior_set_by_name(cluster, "hash", "murmer"), "murmur");
    /* The good part of a list or an option string must not stay behind. */
    REFUSED(shardhash_server_push(cluster, "127.0.0.1:1,127.0.0.2:99999"), "99999");
    REFUSED(shardhash_parse_options(cluster, "--HASH=CRC --SERVER=127.0.0.1 --SEVER=x"), "SEVER");
    CHECK(shardhash_create_for_client("pylibcm") == NULL);
    CHECK(strstr(shardhash_last_error_message(), "pylibmc"));
}

static void no_servers(void) {
    shardhash_st *empty = shardhash_create();
    CHECK(shardhash_generate_hash(empty, "a", 1) == UINT32_MAX);
    CHECK(shardhash_generate_hash_many(empty, keys, lengths, 1, out) == SHARDHASH_NO_SERVERS);
    shardhash_free(empty);
}

/* Had the refused list stayed among the calls, the later one would take its place before them. */
static void refused_first_list(void) {
    const char *const servers[] = {"127.0.0.1", "127.0.0.2:11211:5"};
    shardhash_st *late = shardhash_create();
    CHECK(shardhash_set_servers(late, servers, 0) == SHARDHASH_INVALID_ARGUMENTS);
    OK(shardhash_behavior_set(late, SHARDHASH_BEHAVIOR_KETAMA, 1));
    add_servers(late, 1);
    OK(shardhash_set_servers(late, servers, 2));
    CHECK(shardhash_behavior_get(late, SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED) == 1);
    shardhash_free(late);
}

/* A map may come before its servers, so a bad entry shows only when a key meets it. */
static void map_past_the_servers(void) {
    const uint32_t past[] = {77, 77};
    shardhash_st *mapped = shardhash_copy(cluster);
    OK(shardhash_bucket_set(mapped, past, NULL, 2, 0));
    CHECK(shardhash_generate_hash(mapped, "a", 1) == UINT32_MAX);
    CHECK(shardhash_generate_hash_many(mapped, keys, lengths, 1, out) == SHARDHASH_NO_SERVERS);
    shardhash_free(mapped);
}

static void stored_keys(void) {
    shardhash_st *prefixed = shardhash_copy(cluster);
    OK(shardhash_set_namespace(prefixed, "app:"));
    CHECK(shardhash_generate_hash_stored(prefixed, "app:a", 5) ==
          shardhash_generate_hash(prefixed, "a", 1));
    CHECK(shardhash_generate_hash_stored(prefixed, "a", 1) == UINT32_MAX);
    CHECK(shardhash_generate_hash_stored(prefixed, NULL, 1) == UINT32_MAX);
    CHECK(shardhash_generate_hash_stored(NULL, "a", 1) == UINT32_MAX);
    shardhash_free(prefixed);
}

static void short_buffers(void) {
    uint32_t values[2] = {0, 7}, indexes[2] = {0, 7};
    CHECK(shardhash_ring_points(cluster, values, indexes, 1) == 5 * 160);
    CHECK(shardhash_replicas(cluster, "a", 1, indexes, 1) == 3);
    CHECK(values[1] == 7 && indexes[1] == 7);
    CHECK(indexes[0] == shardhash_generate_hash(cluster, "a", 1));
}

int main(void) {
    cluster = shardhash_create();
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED, 1));
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_HASH_WITH_PREFIX_KEY, 1));
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_BINARY_PROTOCOL, 1));
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_NUMBER_OF_REPLICAS, 2));
    OK(shardhash_set_namespace(cluster, "app:"));
    add_servers(cluster, 5);
    original = shardhash_copy(cluster);

    null_handle();
    null_arguments();
    out_of_range();
    bad_text();
    no_servers();
    refused_first_list();
    map_past_the_servers();
    stored_keys();
    short_buffers();

    shardhash_free(original);
    shardhash_free(cluster);
    return 0;
}
