/* A program written for libmemcached. It prints the server of each key, on a weighted ketama ring.
 *
 *     cc which_server.c $(pkg-config --cflags --libs libmemcached)
 *     cc which_server.c $(pkg-config --cflags --libs shardhash-libmemcached)
 *     ./a.out 127.0.0.1:11211,127.0.0.2:11211:3 user:1 user:2
 */
#include <libmemcached/memcached.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    if (argc < 3) {
        fprintf(stderr, "usage: %s HOST[:PORT[:WEIGHT]],... KEY...\n", argv[0]);
        return 2;
    }

    memcached_st client;
    memcached_create(&client);
    memcached_behavior_set(&client, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);

    memcached_server_st *servers = memcached_servers_parse(argv[1]);
    memcached_return_t code = memcached_server_push(&client, servers);
    memcached_server_list_free(servers);

    for (int n = 2; n < argc && memcached_success(code); n++) {
        const memcached_instance_st *server =
            memcached_server_by_key(&client, argv[n], strlen(argv[n]), &code);
        if (server) {
            printf("%s\t%s:%u\n", argv[n], memcached_server_name(server),
                   (unsigned)memcached_server_port(server));
        }
    }

    if (memcached_failed(code)) fprintf(stderr, "%s\n", memcached_strerror(&client, code));
    memcached_free(&client);
    return memcached_failed(code);
}
