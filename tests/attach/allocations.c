/* Prints how often look-ups in each cluster file allocate: attached, following, and for stored keys. */
#include <shardhash-attach.h>
#include <stdlib.h>

#include "../c/check.h"

static unsigned long allocations;

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *malloc(size_t size) { return allocations++, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return allocations++, __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return allocations++, __libc_realloc(old, size); }

/* The arguments are pairs of a file and what its stored keys start with, or # and the digits in them. */
int main(int argc, char **argv) {
    for (int at = 1; at + 1 < argc; at += 2) {
        unsigned long before = allocations;
        shardhash_st *cluster = shardhash_load_file(argv[at], NULL);
        CHECK(cluster && allocations > before);
        shardhash_shared_st *shared = shardhash_shared_create(cluster);
        memcached_st *fixed = memcached_create(NULL), *following = memcached_create(NULL);
        int is_attached = shardhash_attach(fixed, cluster) == MEMCACHED_SUCCESS;
        CHECK(is_attached == (shardhash_attach_shared(following, shared) == MEMCACHED_SUCCESS));
        before = allocations;
        for (int n = 0; n < 2000; n++) {
            char key[256];
            size_t length = (size_t)sprintf(key, "%s\xc3\xa9%%20{%0*d}", argv[at + 1], n % 200, n);
            if (argv[at + 1][0] == '#') length = (size_t)sprintf(key, "%0*x", atoi(argv[at + 1] + 1), (unsigned)n);
            CHECK(shardhash_generate_hash_stored(cluster, key, length) != UINT32_MAX);
            if (!is_attached) continue;
            CHECK(memcached_generate_hash(fixed, key, length) == shardhash_generate_hash(cluster, key, length));
            CHECK(memcached_generate_hash(following, key, length) == memcached_generate_hash(fixed, key, length));
            CHECK(shardhash_attach_shared(following, shared) == MEMCACHED_SUCCESS);
        }
        unsigned long made = allocations - before;
        printf("%s %lu\n", is_attached ? "attached" : "refused", made);
    }
    return 0;
}
