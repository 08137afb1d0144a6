/* Our header where libmemcached crashes or aborts, against our native calls. */
#include <libmemcached/util.h>

#include "../check.h"

enum { SERVERS = 120, THREADS = 4, KEYS = 500 };

static memcached_st *large;
static shardhash_st *native;

static void *look_up(void *unused) {
    for (unsigned n = 0; n < KEYS; n++) {
        char key[16];
        size_t length = (size_t)sprintf(key, "key:%u", n);
        CHECK(memcached_generate_hash(large, key, length) == index_of(native, n));
    }
    return unused;
}

/* The threads race to build the ring. */
static void more_than_100_servers(void) {
    large = memcached_create(NULL), native = shardhash_create();
    OK(shardhash_behavior_set(native, SHARDHASH_BEHAVIOR_KETAMA, 1));
    add_servers(native, SERVERS);
    for (uint32_t at = 0; at < SERVERS; at++) {
        if (at == 99) CHECK(!memcached_behavior_set(large, MEMCACHED_BEHAVIOR_KETAMA, 1));
        CHECK(!memcached_server_add(large, shardhash_server_name(native, at), 0));
    }
    CHECK(!memcached_behavior_set(large, MEMCACHED_BEHAVIOR_HASH, MEMCACHED_HASH_MD5));
    OK(shardhash_behavior_set(native, SHARDHASH_BEHAVIOR_HASH, SHARDHASH_HASH_MD5));
    pthread_t threads[THREADS];
    for (int n = 0; n < THREADS; n++) CHECK(!pthread_create(&threads[n], NULL, look_up, NULL));
    for (int n = 0; n < THREADS; n++) CHECK(!pthread_join(threads[n], NULL));

    while (!memcached_server_add(large, "127.0.0.1", 1)) continue;
    CHECK(memcached_server_count(large) == 100000);
    CHECK(strstr(memcached_last_error_message(large), "at most 100000"));
    memcached_free(large), shardhash_free(native);
}

static void bad_arguments(void) {
    memcached_st *handle = memcached_create(NULL);
    memcached_return_t code = MEMCACHED_SUCCESS;
    CHECK(memcached_generate_hash(handle, "a", 1) == UINT32_MAX);
    CHECK(!memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_KETAMA, 1));
    CHECK(memcached_generate_hash(handle, "a", 1) == UINT32_MAX);
    CHECK(memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_MAX, 1) == MEMCACHED_INVALID_ARGUMENTS);
    CHECK(memcached_behavior_get(handle, MEMCACHED_BEHAVIOR_MAX) == 0);
    CHECK(memcached_push(handle, NULL) == MEMCACHED_INVALID_ARGUMENTS);
    CHECK(!memcached_servers_parse(NULL));

    CHECK(memcached_server_add(handle, "\xff", 1) == MEMCACHED_INVALID_ARGUMENTS);
    CHECK(strstr(memcached_last_error_message(handle), "UTF-8"));
    memcached_server_st *list = memcached_servers_parse("localhost:1:5");
    list = memcached_server_list_append(list, "me:secret@localhost", 1, NULL);
    CHECK(memcached_server_push(handle, list) == MEMCACHED_INVALID_ARGUMENTS);
    CHECK(!strstr(memcached_last_error_message(handle), "secret"));
    CHECK(!memcached_server_count(handle) && !handle->ketama.weighted_);
    char host[MEMCACHED_NI_MAXHOST + 1] = "";
    memset(host, '/', MEMCACHED_NI_MAXHOST);
    CHECK(!memcached_server_list_append(list, host, 1, &code));
    CHECK(code == MEMCACHED_INVALID_ARGUMENTS);

    const uint32_t map[] = {7};
    CHECK(!memcached_server_add(handle, NULL, 0) && !memcached_push(handle, handle));
    CHECK(memcached_server_count(handle) == 2 && !memcached_server_instance_by_position(handle, 2));
    CHECK(memcached_generate_hash(handle, NULL, 1) == UINT32_MAX);
    CHECK(!memcached_server_by_key(handle, NULL, 1, &code) && code == MEMCACHED_BAD_KEY_PROVIDED);
    CHECK(!memcached_bucket_set(handle, map, NULL, 1, 0));
    CHECK(!memcached_server_by_key(handle, "a", 1, &code) && code == MEMCACHED_NO_SERVERS);
    memcached_free(handle);
}

static void a_file_that_includes_itself(void) {
    const char options[] = "INCLUDE self.conf";
    FILE *file = fopen("self.conf", "w");
    CHECK(file && fputs(options, file) >= 0 && !fclose(file));
    CHECK(libmemcached_check_configuration(options, strlen(options), NULL, 0) ==
          MEMCACHED_PARSE_ERROR);
}

/* The test builds this with HAVE_HSIEH_HASH. */
static void hsieh(void) {
    uint32_t value = shardhash_generate_hash_value("apple", 5, SHARDHASH_HASH_HSIEH);
    hashkit_st kit;
    CHECK(!hashkit_set_function(hashkit_create(&kit), HASHKIT_HASH_HSIEH));
    CHECK(hashkit_digest(&kit, "apple", 5) == value && libhashkit_hsieh("apple", 5) == value);
}

int main(void) {
    more_than_100_servers(), bad_arguments(), a_file_that_includes_itself(), hsieh();
    return 0;
}
