/* Prints the answers to what random calls don't reach: NULL, limits, names, files and pools. */
#define _DEFAULT_SOURCE 1
#include <libhashkit/hashkit.h>

#include "show.h"

#define TEXT(text) text, strlen(text)

static void names(void) {
    SHOW_TEXT(memcached_lib_version());
    for (int n = 0; n <= MEMCACHED_MAXIMUM_RETURN + 1; n++) {
        memcached_return_t code = (memcached_return_t)n;
        printf("%s %d%d%d%d\n", memcached_strerror(NULL, code), memcached_success(code),
               memcached_failed(code), memcached_fatal(code), memcached_continue(code));
        puts(libmemcached_string_behavior((memcached_behavior_t)n));
    }
    for (int n = 0; n < 8; n++) {
        puts(libmemcached_string_distribution((memcached_server_distribution_t)n));
        puts(hashkit_strerror(NULL, (hashkit_return_t)n));
    }
    for (int n = 0; n <= MEMCACHED_HASH_MAX + 1; n++) {
        puts(libmemcached_string_hash((memcached_hash_t)n));
        SHOW(libhashkit_has_algorithm((hashkit_hash_algorithm_t)n));
        SHOW(libhashkit_digest(TEXT("\xc3\xa9t\xc3\xa9"), (hashkit_hash_algorithm_t)n));
        SHOW(memcached_generate_hash_value(NULL, 0, (memcached_hash_t)n));
    }
}

static void hashes(void) {
    uint32_t (*const functions[])(const char *, size_t) = {
        libhashkit_one_at_a_time, libhashkit_md5,     libhashkit_crc32,    libhashkit_fnv1_64,
        libhashkit_fnv1a_64,      libhashkit_fnv1_32, libhashkit_fnv1a_32, libhashkit_hsieh,
        libhashkit_murmur,        libhashkit_murmur3, libhashkit_jenkins};
    for (size_t n = 0; n < COUNT(functions); n++) SHOW(functions[n](TEXT("apple")));
    unsigned char key[130], digest[16];
    for (size_t length = 0; length < sizeof key; length++) {
        key[length] = (unsigned char)(length * 7);
        libhashkit_md5_signature(key, length, digest);
        for (size_t at = 0; at < sizeof digest; at++) printf("%02x", digest[at]);
        puts("");
    }
}

static void null_handles(void) {
    const uint32_t map[] = {0};
    memcached_return_t code = MEMCACHED_END;
    memcached_server_st *list = memcached_servers_parse("localhost");
    SHOW(memcached_server_add(NULL, "localhost", 1));
    SHOW(memcached_server_add_unix_socket(NULL, "/absent"));
    SHOW(memcached_server_add_udp_with_weight(NULL, "localhost", 1, 1));
    SHOW(memcached_server_push(NULL, list));
    SHOW(memcached_server_push(NULL, NULL));
    SHOW(memcached_server_count(NULL));
    SHOW(memcached_server_cursor(NULL, NULL, NULL, 0));
    show_server(memcached_server_instance_by_position(NULL, 0));
    show_server(memcached_server_by_key(NULL, TEXT("a"), &code));
    SHOW(code);
    SHOW(memcached_generate_hash(NULL, TEXT("a")));
    SHOW(memcached_behavior_set(NULL, MEMCACHED_BEHAVIOR_HASH, 1));
    SHOW(memcached_behavior_get(NULL, MEMCACHED_BEHAVIOR_HASH));
    SHOW(memcached_behavior_set_distribution(NULL, MEMCACHED_DISTRIBUTION_MODULA));
    SHOW(memcached_behavior_get_distribution(NULL));
    SHOW(memcached_behavior_set_key_hash(NULL, MEMCACHED_HASH_MD5));
    SHOW(memcached_behavior_get_key_hash(NULL));
    SHOW(memcached_behavior_set_distribution_hash(NULL, MEMCACHED_HASH_MD5));
    SHOW(memcached_behavior_get_distribution_hash(NULL));
    SHOW(memcached_bucket_set(NULL, map, NULL, 1, 0));
    SHOW(memcached_callback_set(NULL, MEMCACHED_CALLBACK_NAMESPACE, "a"));
    code = MEMCACHED_END;
    SHOW(!memcached_callback_get(NULL, MEMCACHED_CALLBACK_NAMESPACE, &code));
    SHOW(code);
    SHOW(!memcached_get_hashkit(NULL) + memcached_set_hashkit(NULL, NULL));
    SHOW(!memcached_get_user_data(NULL) + !memcached_set_user_data(NULL, list));
    SHOW(memcached_set_memory_allocators(NULL, NULL, NULL, NULL, NULL, NULL));
    SHOW(memcached_reset(NULL) + memcached_query_id(NULL));
    SHOW_TEXT(memcached_server_error(NULL));
    SHOW(memcached_server_error_return(NULL));
    SHOW(hashkit_set_function(NULL, HASHKIT_HASH_MD5));
    SHOW(hashkit_set_custom_function(NULL, NULL, NULL));
    SHOW(hashkit_get_function(NULL) + hashkit_compare(NULL, NULL));
    show_error(NULL);
    memcached_servers_reset(NULL), memcached_quit(NULL), memcached_free(NULL);
    memcached_server_list_free(NULL), memcached_server_free(list);
}

static void refusals(void) {
    memcached_st *handle = memcached_create(NULL), *other = memcached_clone(NULL, NULL);
    char text[1100] = "";
    show_handle(other);
    SHOW(memcached_clone(other, handle) == NULL);
    SHOW(memcached_server_add(handle, NULL, 0));
    SHOW(memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_VERIFY_KEY, 1));
    const char *namespaces[] = {"app:", "", "a b", NULL};
    for (size_t n = 0; n < COUNT(namespaces); n++) {
        SHOW(memcached_callback_set(handle, MEMCACHED_CALLBACK_NAMESPACE, namespaces[n]));
        show_handle(handle);
    }
    const size_t lengths[] = {127, 128, 250, 251, 1024, 1025};
    for (size_t n = 0; n < COUNT(lengths); n++) {
        memset(text, '/', lengths[n]);
        SHOW(memcached_callback_set(handle, MEMCACHED_CALLBACK_NAMESPACE, text));
        SHOW(memcached_server_add(handle, text, 0));
        show_error(handle);
        SHOW(memcached_server_add_unix_socket(handle, text));
        SHOW(memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_KETAMA, 1));
        show_handle(handle);
    }
    SHOW(memcached_callback_set(handle, (memcached_callback_t)5, text));
    SHOW(memcached_callback_set(handle, MEMCACHED_CALLBACK_MAX, text));
    show_error(handle);
    SHOW(memcached_behavior_get(handle, MEMCACHED_BEHAVIOR_USER_DATA));
    show_error(handle);
    const memcached_instance_st *server = memcached_server_instance_by_position(handle, 0);
    printf("%s %d %d %d %d.%d.%d\n", memcached_server_error(server),
           memcached_server_error_return(server), memcached_server_srcport(server),
           (int)memcached_server_response_count(server), memcached_server_major_version(server),
           memcached_server_minor_version(server), memcached_server_micro_version(server));
    show_server(memcached_server_get_last_disconnect(handle));
    memcached_free(handle), memcached_free(other);
}

static void weighting_outlasts_a_reset(void) {
    memcached_st handle;
    memcached_server_add(memcached_create(&handle), "127.77.0.1", 0);
    memcached_behavior_set(&handle, MEMCACHED_BEHAVIOR_KETAMA, 1);
    for (uint32_t weight = 2; weight; weight--) {
        memcached_servers_reset(&handle);
        for (in_port_t port = 1; port <= 3; port++) {
            memcached_server_add_with_weight(&handle, "127.77.0.1", port, weight);
        }
        show_handle(&handle);
    }
    memcached_free(&handle);
}

static void show_options(const char *options, size_t length) {
    char message[300] = "";
    SHOW(libmemcached_check_configuration(options, length, message, sizeof message));
    SHOW(libmemcached_check_configuration(options, length, NULL, 0));
    show_message(message);
    memcached_st *handle = memcached(options, length);
    show_handle(handle);
    memcached_free(handle);
}

static void options(void) {
    const char *files[] = {"--SERVER=localhost\n\n# note\n--SERVER=127.0.0.2/?2 --SORT-HOSTS\n",
                           "--DISTRIBUTION=CONSISTENT\r\n--SERVER=localhost",
                           "--SERVER=localhost \n", "\n", "# no end",
                           "END\n--HASH=MD5\n--HASH=CRC\n"};
    for (size_t n = 0; n < COUNT(files); n++) {
        FILE *file = fopen("options.conf", "w");
        fputs(files[n], file);
        fclose(file);
        show_options(TEXT("--CONFIGURE-FILE=\"options.conf\" --SERVER=127.0.0.9"));
        show_options(TEXT("INCLUDE options.conf --SERVER=127.0.0.9"));
    }
    show_options(TEXT("foo bar"));
    show_options(TEXT("--server=localhost."));
    show_options(TEXT("--NAMESPACE=longer --SOCKET=\"/a\""));
    show_options(NULL, 3);
    show_options("123", 0);
    show_options(NULL, 0);
    const char *settings[] = {"--server=localhost", "", "\"--server=localhost\""};
    for (size_t n = 0; n < COUNT(settings); n++) {
        setenv("LIBMEMCACHED", settings[n], 1);
        show_options(NULL, 0);
    }
}

static void pools(void) {
    memcached_st *original = memcached(TEXT("--SERVER=127.0.0.1 --SERVER=127.0.0.2")), *out[3];
    memcached_return_t code = MEMCACHED_END;
    uint64_t value = 9;
    struct timespec moment = {0, 1};
    memcached_behavior_set(original, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    SHOW(!memcached_pool_create(original, 0, 1) + !memcached_pool_create(original, 2, 1));
    memcached_pool_st *pool = memcached_pool_create(original, 1, 2);
    for (size_t n = 0; n < COUNT(out); n++) {
        show_handle(out[n] = memcached_pool_pop(pool, false, &code));
        SHOW(code);
    }
    SHOW(!memcached_pool_fetch(pool, &moment, &code));
    SHOW(code);
    SHOW(memcached_pool_push(pool, out[0]));
    SHOW(memcached_pool_release(pool, NULL));
    SHOW(memcached_pool_behavior_set(pool, MEMCACHED_BEHAVIOR_CORK, 1));
    SHOW(memcached_pool_behavior_set(pool, MEMCACHED_BEHAVIOR_HASH, MEMCACHED_HASH_CRC));
    SHOW(memcached_pool_behavior_get(pool, MEMCACHED_BEHAVIOR_HASH, &value));
    SHOW(value);
    SHOW(memcached_pool_release(pool, out[1]));
    for (size_t n = 0; n < 2; n++) show_handle(out[n] = memcached_pool_pop(pool, true, NULL));
    for (size_t n = 0; n < 2; n++) memcached_pool_release(pool, out[n]);
    SHOW(memcached_pool_destroy(pool) == original);
    memcached_free(original);

    SHOW(!memcached_pool(TEXT("--POOL-MIN=2")) + !memcached_pool(TEXT("foo")));
    pool = memcached_pool(TEXT("--SERVER=localhost --POOL-MIN=2 --POOL-MAX=3"));
    SHOW(pool && !memcached_pool_destroy(pool));
    SHOW(!memcached_pool_fetch(NULL, NULL, NULL) + memcached_pool_release(NULL, NULL));
}

static void *counted_malloc(const memcached_st *handle, size_t size, void *count) {
    return (void)handle, ++*(int *)count, malloc(size);
}

static void allocators(void) {
    memcached_st handle;
    memcached_malloc_fn allocate;
    memcached_free_fn release;
    memcached_realloc_fn resize;
    memcached_calloc_fn zeroed;
    int count = 0;
    memcached_get_memory_allocators(memcached_create(&handle), NULL, &release, &resize, &zeroed);
    SHOW(memcached_set_memory_allocators(&handle, counted_malloc, release, resize, zeroed, &count));
    SHOW(memcached_set_memory_allocators(&handle, NULL, release, resize, zeroed, NULL));
    show_error(&handle);
    memcached_get_memory_allocators(&handle, &allocate, NULL, NULL, NULL);
    SHOW(allocate == counted_malloc && count > 0);
    SHOW(memcached_get_memory_allocators_context(&handle) == &count);
    SHOW(memcached_set_memory_allocators(&handle, NULL, NULL, NULL, NULL, &count));
    SHOW(memcached_get_memory_allocators_context(&handle) == NULL);
    memcached_free(&handle);
}

int main(void) {
    names(), hashes(), null_handles(), refusals(), weighting_outlasts_a_reset();
    options(), pools(), allocators();
    return 0;
}
