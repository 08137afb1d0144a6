/* Builds a ring with no room for it. The header says that this aborts. */
#include <sys/resource.h>

#include "check.h"

int main(void) {
    const struct rlimit no_core = {0, 0}, no_more = {1 << 20, 1 << 20};
    shardhash_st *cluster = shardhash_create();
    OK(shardhash_behavior_set(cluster, SHARDHASH_BEHAVIOR_KETAMA, 1));
    add_servers(cluster, 20000);
    CHECK(!setrlimit(RLIMIT_CORE, &no_core) && !setrlimit(RLIMIT_AS, &no_more));
    return shardhash_prepare(cluster);
}
