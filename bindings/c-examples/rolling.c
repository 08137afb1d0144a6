/*
 * One host of a rolling resize, on the real libmemcached. Hosts whose files have neighbouring
 * stages can run side by side, and none reads a stale value. docs/resize.md has the protocol.
 *
 *     cc rolling.c $(pkg-config --cflags --libs shardhash libmemcached) -o rolling
 *     printf 'set user:1 Ada\nget user:1\ndelete user:1\n' | ./rolling resize.toml
 */
#define _POSIX_C_SOURCE 200809L
#include <libmemcached/memcached.h>
#include <shardhash.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* One for each of the resize's servers, so that libmemcached has no choice to make. */
static memcached_st **clients;

/* The key as it is stored at `place`. The length is 0, which libmemcached refuses, if it's too long. */
static size_t spell(shardhash_place_st place, const char *key, char *stored) {
    int length = snprintf(stored, MEMCACHED_MAX_KEY, "%s%s", place.prefix, key);
    return length < MEMCACHED_MAX_KEY ? (size_t)length : 0;
}

static memcached_return_t get_at(shardhash_place_st place, const char *key, char **value) {
    char stored[MEMCACHED_MAX_KEY];
    memcached_return_t outcome;
    size_t length = spell(place, key, stored);
    *value = memcached_get(clients[place.index], stored, length, NULL, NULL, &outcome);
    return outcome;
}

static memcached_return_t set_at(shardhash_place_st place, const char *key, const char *value) {
    char stored[MEMCACHED_MAX_KEY];
    size_t length = spell(place, key, stored);
    return memcached_set(clients[place.index], stored, length, value, strlen(value), 0, 0);
}

static memcached_return_t delete_at(shardhash_place_st place, const char *key) {
    char stored[MEMCACHED_MAX_KEY];
    size_t length = spell(place, key, stored);
    memcached_return_t outcome = memcached_delete(clients[place.index], stored, length, 0);
    return outcome == MEMCACHED_NOTFOUND ? MEMCACHED_SUCCESS : outcome;
}

static memcached_return_t cache_get(const shardhash_route_st *route, const char *key, char **value) {
    memcached_return_t outcome = get_at(route->read, key, value);
    if (outcome != MEMCACHED_NOTFOUND) return outcome;
    if (route->fallback.index != UINT32_MAX && rand() % SHARDHASH_HAND_OVER_ONE_IN != 0) {
        return get_at(route->fallback, key, value);
    }
    /* A key that has missed must not come back. The application now sets a current value. */
    if (route->also_delete.index != UINT32_MAX) delete_at(route->also_delete, key);
    return outcome;
}

/* Follows every write, even one that failed: its server may have taken it all the same. */
static memcached_return_t after_write(const shardhash_route_st *route, const char *key,
                                      memcached_return_t first) {
    if (route->also_delete.index == UINT32_MAX) return first;
    memcached_return_t second = delete_at(route->also_delete, key);
    return second == MEMCACHED_SUCCESS ? first : second;
}

static memcached_return_t cache_set(const shardhash_route_st *route, const char *key,
                                    const char *value) {
    return after_write(route, key, set_at(route->write, key, value));
}

static memcached_return_t cache_delete(const shardhash_route_st *route, const char *key) {
    return after_write(route, key, delete_at(route->write, key));
}

/* Prints the answer to one line of input, and returns 1 if it is a failure. */
static int answer(const shardhash_resize_st *resize, char *line) {
    const char *verb = strtok(line, " \n"), *key = strtok(NULL, " \n"), *value = strtok(NULL, "\n");
    shardhash_route_st route;
    if (key && shardhash_resize_route(resize, key, strlen(key), &route) != SHARDHASH_SUCCESS) {
        printf("failed: %s\n", shardhash_last_error_message());
        return 1;
    }
    char *found = NULL;
    memcached_return_t outcome;
    if (key && !value && !strcmp(verb, "get")) {
        outcome = cache_get(&route, key, &found);
    } else if (key && value && !strcmp(verb, "set")) {
        outcome = cache_set(&route, key, value);
    } else if (key && !value && !strcmp(verb, "delete")) {
        outcome = cache_delete(&route, key);
    } else {
        puts("failed: write get KEY, set KEY VALUE or delete KEY");
        return 1;
    }
    if (outcome != MEMCACHED_SUCCESS && outcome != MEMCACHED_NOTFOUND) {
        printf("failed: %s\n", memcached_strerror(NULL, outcome));
        return 1;
    }
    puts(found ? found : outcome == MEMCACHED_SUCCESS ? "ok" : "miss");
    free(found);
    return 0;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: rolling RESIZE_FILE <COMMANDS\n");
        return 2;
    }
    shardhash_resize_st *resize = shardhash_resize_load_file(argv[1]);
    if (!resize) {
        fprintf(stderr, "%s\n", shardhash_last_error_message());
        return 2;
    }
    uint32_t count = shardhash_resize_server_count(resize);
    clients = (memcached_st **)calloc(count, sizeof *clients);
    if (!clients) abort();
    for (uint32_t n = 0; n < count; n++) {
        /* To libmemcached too, a host that starts with a slash is a Unix socket. */
        clients[n] = memcached_create(NULL);
        memcached_server_add(clients[n], shardhash_resize_server_name(resize, n),
                             shardhash_resize_server_port(resize, n));
    }
    /* With one seed for all, a short-lived process might never hand a key over. */
    srand((unsigned)time(NULL) ^ (unsigned)getpid());

    int status = 0;
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, stdin) > 0) status |= answer(resize, line);

    free(line);
    for (uint32_t n = 0; n < count; n++) memcached_free(clients[n]);
    free(clients);
    shardhash_resize_free(resize);
    return status;
}
