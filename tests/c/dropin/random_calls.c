/* random_calls SEED COUNT: makes random calls on a few handles, and prints every answer. */
#define _DEFAULT_SOURCE 1
#include "dice.h"

enum { HANDLES = 3, MOST_SERVERS = 12 };

static memcached_st *handles[HANDLES], places[HANDLES];
static uint32_t salts[] = {31, 16777619};

static uint32_t salted(const char *key, size_t length, void *salt) {
    uint32_t factor = salt ? *(uint32_t *)salt : 33, hash = 1;
    while (length--) hash = hash * factor + (unsigned char)*key++;
    return hash * 2654435761u;
}

static memcached_return_t visit(const memcached_st *handle, const memcached_instance_st *server,
                                void *refused_port) {
    SHOW(memcached_server_count(handle));
    show_server(server);
    bool is_refused = memcached_server_port(server) == *(in_port_t *)refused_port;
    return is_refused ? MEMCACHED_NOTFOUND : MEMCACHED_STORED;
}

static memcached_return_t cloned(memcached_st *clone, const memcached_st *original) {
    printf("cloned %u of %u\n", memcached_server_count(clone), memcached_server_count(original));
    return MEMCACHED_FAILURE;
}

static memcached_return_t cleaned(const memcached_st *handle) {
    printf("cleaned %u\n", memcached_server_count(handle));
    return MEMCACHED_SUCCESS;
}

static void push_list(memcached_st *handle) {
    char text[256];
    any_list_text(text);
    SHOW_TEXT(text);
    memcached_server_st *list = below(2) ? memcached_servers_parse(text) : NULL;
    for (uint32_t left = below(3); left; left--) {
        memcached_return_t code = MEMCACHED_END;
        const char *host = any_host();
        in_port_t port = any_port();
        uint32_t weight = any_weight();
        list = below(2) ? memcached_server_list_append_with_weight(list, host, port, weight, &code)
                        : memcached_server_list_append(list, host, port, &code);
        SHOW(code);
    }
    show_list(list);
    SHOW(memcached_server_push(handle, list));
    memcached_server_list_free(list);
}

static void change_servers(memcached_st *handle) {
    static const char *const paths[] = {"/absent/a.sock", "absent.sock", "", NULL};
    const char *host = any_host(), *path = ONE_OF(paths);
    in_port_t port = any_port();
    uint32_t weight = any_weight();
    memcached_st *other = ONE_OF(handles);
    switch (memcached_server_count(handle) > MOST_SERVERS ? 0 : below(12)) {
    case 0: memcached_servers_reset(handle); break;
    case 1: SHOW(memcached_server_add_unix_socket(handle, path)); break;
    case 2: SHOW(memcached_server_add_unix_socket_with_weight(handle, path, weight)); break;
    case 3: SHOW(memcached_server_add_udp(handle, host, port)); break;
    case 4: SHOW(other != handle && memcached_push(handle, other)); break;
    case 5:
    case 6: push_list(handle); break;
    case 7:
    case 8: SHOW(memcached_server_add(handle, host, port)); break;
    default: SHOW(memcached_server_add_with_weight(handle, host, port, weight));
    }
}

static void set_behavior(memcached_st *handle) {
    static const memcached_behavior_t placing[] = {
        MEMCACHED_BEHAVIOR_HASH,         MEMCACHED_BEHAVIOR_KETAMA,
        MEMCACHED_BEHAVIOR_DISTRIBUTION, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED,
        MEMCACHED_BEHAVIOR_SORT_HOSTS,   MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY,
        MEMCACHED_BEHAVIOR_VERIFY_KEY,   MEMCACHED_BEHAVIOR_AUTO_EJECT_HOSTS};
    memcached_behavior_t behavior =
        below(2) ? ONE_OF(placing) : (memcached_behavior_t)below(MEMCACHED_BEHAVIOR_MAX);
    uint64_t value = any_value();
    memcached_hash_t hash = (memcached_hash_t)below(MEMCACHED_HASH_MAX + 1);
    memcached_server_distribution_t kind = (memcached_server_distribution_t)below(8);
    printf("%s %" PRIu64 " %d %d\n", libmemcached_string_behavior(behavior), value, hash, kind);
    switch (below(12)) {
    case 0: SHOW(memcached_behavior_set_key_hash(handle, hash)); break;
    case 1: SHOW(memcached_behavior_set_distribution_hash(handle, hash)); break;
    case 2:
    case 3: SHOW(memcached_behavior_set_distribution(handle, kind)); break;
    default: SHOW(memcached_behavior_set(handle, behavior, value));
    }
}

static void set_buckets(memcached_st *handle) {
    uint32_t map[8], count = below(9);
    for (size_t at = 0; at < COUNT(map); at++) map[at] = below(5);
    SHOW(memcached_bucket_set(handle, below(8) ? map : NULL, count % 2 ? map : NULL, count, 1));
}

static void set_hashkit(memcached_st *handle) {
    hashkit_st place, *kit = below(2) ? &place : NULL;
    kit = below(2) ? hashkit_create(kit) : hashkit_clone(kit, memcached_get_hashkit(handle));
    hashkit_hash_algorithm_t algorithm = (hashkit_hash_algorithm_t)below(HASHKIT_HASH_MAX + 1);
    switch (below(4)) {
    case 0: SHOW(hashkit_set_function(kit, algorithm)); break;
    case 1: SHOW(hashkit_set_distribution_function(kit, algorithm)); break;
    case 2: SHOW(hashkit_set_custom_function(kit, salted, &ONE_OF(salts))); break;
    default: SHOW(hashkit_set_custom_distribution_function(kit, salted, &ONE_OF(salts)));
    }
    printf("%d %d %u %d\n", hashkit_get_function(kit), hashkit_get_distribution_function(kit),
           hashkit_digest(kit, "apple", 5), hashkit_compare(kit, memcached_get_hashkit(handle)));
    SHOW(memcached_set_hashkit(handle, below(8) ? kit : NULL));
    hashkit_free(kit);
}

static void set_callback(memcached_st *handle) {
    static const int kinds[] = {0, 0, 0, 0, 1, 2, 3, 7, 8};
    memcached_callback_t kind = (memcached_callback_t)ONE_OF(kinds);
    char text[301];
    any_key(text);
    void *data = kind == MEMCACHED_CALLBACK_NAMESPACE ? (void *)text : (void *)salts;
    if (kind == MEMCACHED_CALLBACK_CLONE_FUNCTION) data = (void *)(uintptr_t)cloned;
    if (kind == MEMCACHED_CALLBACK_CLEANUP_FUNCTION) data = (void *)(uintptr_t)cleaned;
    if (!below(5)) data = NULL;
    SHOW(memcached_callback_set(handle, kind, data));
    memcached_return_t code = MEMCACHED_END;
    SHOW(memcached_callback_get(handle, kind, &code) == data);
    SHOW(code);
    SHOW(memcached_get_user_data(handle) == salts);
}

static void eject(memcached_st *handle) {
    if (!memcached_server_count(handle)) return;
    uint32_t position = below(memcached_server_count(handle));
    time_t due = below(4) ? (time_t)4000000000 + below(9) : 1;
    memcached_instance_next_retry(memcached_server_instance_by_position(handle, position), due);
    if (below(2)) memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_AUTO_EJECT_HOSTS, 1);
    if (below(2)) handle->ketama.next_distribution_rebuild = 1;
    memcached_autoeject(handle);
}

static void look_up(memcached_st *handle) {
    char key[301];
    size_t length = any_key(key);
    SHOW(memcached_generate_hash_value(key, length, (memcached_hash_t)below(13)));
    if (memcached_server_count(handle)) {
        if (!can_look_up(handle)) return;
        srandom(2);
        uint32_t position = memcached_generate_hash(handle, key, length);
        SHOW(position);
        /* A bucket map may name a server that isn't there, and libmemcached doesn't check. */
        if (position >= memcached_server_count(handle)) return;
    }
    memcached_return_t code = MEMCACHED_END;
    show_server(memcached_server_by_key(handle, key, length, &code));
    SHOW(code);
}

static void replace(uint32_t slot) {
    memcached_st *place = below(2) ? &places[slot] : NULL, *made = NULL;
    char options[400], message[400];
    memcached_free(handles[slot]);
    switch (below(4)) {
    case 0: break;
    case 1: made = memcached_clone(place, handles[(slot + 1) % HANDLES]); break;
    default:
        any_options(options);
        size_t length = strlen(options) + !below(40);
        SHOW_TEXT(options);
        *message = '\0';
        SHOW(libmemcached_check_configuration(options, length, message, sizeof message));
        show_message(message);
        made = memcached(options, length);
        SHOW(made != NULL);
    }
    handles[slot] = made ? made : memcached_create(place);
}

static void make_a_call(uint32_t slot) {
    const memcached_server_fn visits[] = {visit, visit};
    memcached_st *handle = handles[slot];
    in_port_t port = any_port();
    uint32_t choice = below(100);
    if (choice < 25) change_servers(handle);
    else if (choice < 55) set_behavior(handle);
    else if (choice < 57) set_buckets(handle);
    else if (choice < 61) set_hashkit(handle);
    else if (choice < 68) set_callback(handle);
    else if (choice < 74) eject(handle);
    else if (choice < 90) look_up(handle);
    else if (choice < 92) SHOW(memcached_server_cursor(handle, visits, &port, below(3)));
    else if (choice < 93) memcached_quit(handle);
    else if (choice < 94) SHOW(memcached_reset(handle));
    else replace(slot);
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    dice = strtoull(argv[1], NULL, 10);
    for (int slot = 0; slot < HANDLES; slot++) handles[slot] = memcached_create(NULL);
    for (int call = 0, count = atoi(argv[2]); call < count; call++) {
        uint32_t slot = below(HANDLES);
        printf("call %d on %u\n", call, slot);
        make_a_call(slot);
        show_handle(handles[slot]);
    }
    for (int slot = 0; slot < HANDLES; slot++) memcached_free(handles[slot]);
    return 0;
}
