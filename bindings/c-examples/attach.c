/*
 * Stores a value through the real libmemcached, on the server where a cluster's own client looks
 * for it, and reads it back.
 *
 *     cc attach.c $(pkg-config --cflags --libs shardhash libmemcached) -o attach
 *     ./attach cluster.toml user:1 Ada
 */
#include <shardhash-attach.h>
#include <stdio.h>
#include <stdlib.h>

static int store_and_read(memcached_st *client, const char *key, const char *value) {
    size_t length = 0;
    uint32_t flags = 0;
    char *found = NULL;
    memcached_return_t outcome = memcached_set(client, key, strlen(key), value, strlen(value), 0, 0);
    if (outcome == MEMCACHED_SUCCESS) {
        found = memcached_get(client, key, strlen(key), &length, &flags, &outcome);
    }
    if (outcome != MEMCACHED_SUCCESS) {
        fprintf(stderr, "%s: %s\n", key, memcached_strerror(client, outcome));
        return 1;
    }
    const memcached_instance_st *server = memcached_server_by_key(client, key, strlen(key), &outcome);
    printf("%s:%d has %.*s\n", memcached_server_name(server), memcached_server_port(server),
           (int)length, found ? found : "");
    free(found);
    return 0;
}

int main(int argc, char **argv) {
    if (argc != 4) {
        fprintf(stderr, "usage: attach CLUSTER_FILE KEY VALUE\n");
        return 2;
    }
    shardhash_st *cluster = shardhash_load_file(argv[1], NULL);
    memcached_st *client = memcached_create(NULL);
    int status = 2;
    /* This takes the place of memcached_server_add, and of the behaviors that choose a ring. */
    if (cluster && shardhash_attach(client, cluster) == MEMCACHED_SUCCESS) {
        status = store_and_read(client, argv[2], argv[3]);
    } else {
        fprintf(stderr, "%s\n", shardhash_last_error_message());
    }
    memcached_free(client);
    shardhash_free(cluster);
    return status;
}
