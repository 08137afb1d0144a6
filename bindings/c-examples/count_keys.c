/* Counts the keys on standard input, one a line, that each server would hold. The cluster is a
 * libmemcached option string, and the keys are looked up in batches.
 *
 *     count_keys '--SERVER=cache1 --SERVER=cache2 --DISTRIBUTION=CONSISTENT' < keys.txt
 */
#include <shardhash.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BATCH = 256, LINE = 256 /* memcached's keys have at most 250 bytes. */ };

static size_t read_batch(const char **keys, size_t *lengths) {
    static char lines[BATCH][LINE];
    size_t count = 0;
    for (; count < BATCH && fgets(lines[count], LINE, stdin); count++) {
        keys[count] = lines[count];
        lengths[count] = strcspn(lines[count], "\r\n");
    }
    return count;
}

static shardhash_return_t tally(const shardhash_st *cluster, unsigned long *totals) {
    const char *keys[BATCH];
    size_t lengths[BATCH], count;
    uint32_t indexes[BATCH];
    while ((count = read_batch(keys, lengths)) > 0) {
        shardhash_return_t rc = shardhash_generate_hash_many(cluster, keys, lengths, count, indexes);
        if (rc != SHARDHASH_SUCCESS) return rc;
        for (size_t n = 0; n < count; n++) totals[indexes[n]]++;
    }
    return SHARDHASH_SUCCESS;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: %s OPTIONS < KEYS\n", argv[0]);
        return 2;
    }

    shardhash_st *cluster = shardhash_create();
    shardhash_return_t rc = shardhash_parse_options(cluster, argv[1]);
    uint32_t servers = shardhash_server_count(cluster);
    unsigned long *totals = (unsigned long *)calloc(servers + 1, sizeof *totals);
    if (!totals) abort();
    if (rc == SHARDHASH_SUCCESS) rc = tally(cluster, totals);

    if (rc == SHARDHASH_SUCCESS) {
        for (uint32_t n = 0; n < servers; n++) {
            printf("%s:%u\t%lu\n", shardhash_server_name(cluster, n),
                   (unsigned)shardhash_server_port(cluster, n), totals[n]);
        }
    } else {
        fprintf(stderr, "%s: %s\n", shardhash_strerror(rc), shardhash_last_error_message());
    }

    free(totals);
    shardhash_free(cluster);
    return rc == SHARDHASH_SUCCESS ? 0 : 2;
}
