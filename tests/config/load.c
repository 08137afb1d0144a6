/* load FILE [POOL] prints the index of each key on standard input, or else the error. */

#include "../c/check.h"

int main(int count, char **words) {
    CHECK(count > 1);
    CHECK(shardhash_load_file(NULL, NULL) == NULL);
    CHECK(strstr(shardhash_last_error_message(), "path is NULL"));

    shardhash_st *cluster = shardhash_load_file(words[1], words[2]);
    if (!cluster) {
        fputs(shardhash_last_error_message(), stdout);
        return 2;
    }
    char key[1024];
    while (fgets(key, sizeof key, stdin)) {
        printf("%u\n", shardhash_generate_hash(cluster, key, strcspn(key, "\n")));
    }
    shardhash_free(cluster);
    return 0;
}
