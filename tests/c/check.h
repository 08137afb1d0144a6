#ifndef CHECK_H
#define CHECK_H

#include <shardhash.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                                  \
    do {                                                                                  \
        if (!(condition)) {                                                               \
            fprintf(stderr, "%s:%d: not true: %s (last error: %s)\n", __FILE__, __LINE__, \
                    #condition, shardhash_last_error_message());                          \
            exit(1);                                                                      \
        }                                                                                 \
    } while (0)

#define OK(call) CHECK((call) == SHARDHASH_SUCCESS)

/* The index of the key "key:NUMBER". */
static inline uint32_t index_of(const shardhash_st *cluster, unsigned number) {
    char key[16];
    return shardhash_generate_hash(cluster, key, (size_t)sprintf(key, "key:%u", number));
}

static inline void add_servers(shardhash_st *cluster, unsigned count) {
    for (unsigned n = 0; n < count; n++) {
        char host[32];
        sprintf(host, "127.1.%u.%u", n / 250, n % 250 + 1);
        OK(shardhash_server_add(cluster, host, 11211));
    }
}

#endif
