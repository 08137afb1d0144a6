/* Prints the server of each key, on a weighted ketama ring.
 *
 *     locate 10.0.0.1:11211,10.0.0.2:11211:3 user:1 user:2
 */
#include <shardhash.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    if (argc < 3) {
        fprintf(stderr, "usage: %s HOST[:PORT[:WEIGHT]],... KEY...\n", argv[0]);
        return 2;
    }

    shardhash_st *cluster = shardhash_create();
    if (shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED, 1) != SHARDHASH_SUCCESS ||
        shardhash_server_push(cluster, argv[1]) != SHARDHASH_SUCCESS) {
        fprintf(stderr, "%s\n", shardhash_last_error_message());
        shardhash_free(cluster);
        return 2;
    }

    for (int n = 2; n < argc; n++) {
        uint32_t index = shardhash_generate_hash(cluster, argv[n], strlen(argv[n]));
        if (index == UINT32_MAX) continue; /* No server. */
        printf("%s\t%s:%u\n", argv[n], shardhash_server_name(cluster, index),
               (unsigned)shardhash_server_port(cluster, index));
    }

    shardhash_free(cluster);
    return 0;
}
