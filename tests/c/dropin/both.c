/* Compiled once on each library and linked into one program, which prints a line from each. */
#include <libmemcached/memcached.h>
#include <stdio.h>
#include <string.h>

static void place_keys(void) {
    const char *options = "--DISTRIBUTION=CONSISTENT --SERVER=127.0.0.1 --SERVER=127.0.0.2/?2";
    memcached_st *handle = memcached(options, strlen(options));
    for (char key = 'A'; key <= 'z'; key++) printf("%u", memcached_generate_hash(handle, &key, 1));
    puts("");
    memcached_free(handle);
}

void on_the_real_library(void);

#ifdef SHARDHASH_LIBMEMCACHED
int main(void) {
    place_keys();
    on_the_real_library();
    return 0;
}
#else
void on_the_real_library(void) { place_keys(); }
#endif
