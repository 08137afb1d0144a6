/* Prints a libhashkit's optional hashes, and then digests that any difference in hashing shows in.
 * It needs no header, so that it runs where only the library is installed. */
#include <dlfcn.h>
#include <stdio.h>

enum { FNV1_64 = 3, HSIEH = 7, MURMUR = 8, MURMUR3 = 10, HASHES };

int main(int count, char **arguments) {
    void *library = count == 2 ? dlopen(arguments[1], RTLD_NOW) : NULL;
    if (!library) return 1;
    void *(*create)(void *) = dlsym(library, "hashkit_create");
    int (*set)(void *, int) = dlsym(library, "hashkit_set_function");
    unsigned (*of_kit)(void *, const char *, size_t) = dlsym(library, "hashkit_digest");
    unsigned (*direct)(const char *, size_t, int) = dlsym(library, "libhashkit_digest");
    void *kit = create && set && of_kit && direct ? create(NULL) : NULL;
    if (!kit) return 1;

    /* The bytes above 127 tell signed `char` from unsigned. */
    static const char key[] = "key:\xc3\xa9\xff\x80\xfe\x9a\xe6\x97\xa5 and more";
    const char *space = "";
    static const struct { int number; const char *name; } optional[] = {
        {FNV1_64, "fnv64"}, {MURMUR, "murmur"}, {MURMUR3, "murmur3"}, {HSIEH, "hsieh"}};
    for (int n = 0; n < 4; n++) {
        int hash = optional[n].number;
        if (set(kit, hash) != 0) continue;
        /* Before 1.1, asking for murmur3 gives murmur. */
        if (hash == MURMUR3 && of_kit(kit, key, 9) == direct(key, 9, MURMUR)) continue;
        printf("%s%s", space, optional[n].name);
        space = " ";
    }
    for (int hash = 0; hash < HASHES; hash++) {
        printf("\n%d gives %d:", hash, set(kit, hash));
        for (size_t length = 1; length < sizeof key; length++) {
            printf(" %u %u", of_kit(kit, key, length), direct(key, length, hash));
        }
    }
    return 0;
}
