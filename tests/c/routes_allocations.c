/* No route allocates, not even the first. */
#include "check.h"

static unsigned long allocations;

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *malloc(size_t size) { return allocations++, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return allocations++, __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return allocations++, __libc_realloc(old, size); }

int main(void) {
    shardhash_st *old = shardhash_create(), *new = shardhash_create_for_client("pymemcache");
    OK(shardhash_behavior_set(old, SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED, 1));
    OK(shardhash_set_namespace(old, "app:"));
    add_servers(old, 3);
    add_servers(new, 4);
    unsigned long before = allocations;
    shardhash_resize_st *resize = shardhash_resize_create(old, new, "prefer-new");
    CHECK(resize && allocations > before);

    before = allocations;
    for (int n = 0; n < 200; n++) {
        char key[256];
        shardhash_route_st route;
        OK(shardhash_resize_route(resize, key, (size_t)sprintf(key, "%0*d", n, n), &route));
        CHECK(shardhash_resize_server_name(resize, route.fallback.index));
    }
    CHECK(allocations == before);
    return 0;
}
