/* Calls every symbol of libhashkit and prints the results, for comparing two libraries. */
#include <libhashkit-1.0/hashkit.h>
#include <stdio.h>
#include <string.h>

#define SHOW(value) printf("%s = %lu\n", #value, (unsigned long)(value))

static uint32_t (*const NAMED[])(const char *, size_t) = {
    libhashkit_one_at_a_time, libhashkit_md5,     libhashkit_crc32,    libhashkit_fnv1_64,
    libhashkit_fnv1a_64,      libhashkit_fnv1_32, libhashkit_fnv1a_32, libhashkit_hsieh,
    libhashkit_murmur,        libhashkit_jenkins, libhashkit_murmur3,
};

/* The greatest value that the enum's bits can hold. */
enum { LAST_NUMBER = 15 };

static char noise[1400];
static int seven = 7, eight = 8;

static const char *label(int hash) { return libhashkit_string_hash(hash); }

static uint32_t custom(const char *key, size_t length, void *context) {
    return (uint32_t)(length * 1000) + (unsigned char)key[0] + (context ? *(int *)context : 0);
}

static void print_bytes(const void *bytes, size_t length) {
    for (size_t n = 0; n < length; n++) printf("%02x", ((const unsigned char *)bytes)[n]);
    puts("");
}

/* Reads the fields directly too, as code compiled against the header may. */
static void print_kit(const char *what, const hashkit_st *kit) {
    printf("%s: %d %d, digests %u %u, contexts %d %d, same %d, allocated %d, key %d\n", what,
           hashkit_get_function(kit), hashkit_get_distribution_function(kit),
           hashkit_digest(kit, noise, 21),
           kit->distribution_hash.function(noise, 21, kit->distribution_hash.context),
           kit->base_hash.context == &seven, kit->distribution_hash.context == &eight,
           kit->flags.is_base_same_distributed, kit->options.is_allocated, kit->_key != NULL);
}

static void names(void) {
    for (int n = 0; n <= LAST_NUMBER; n++) {
        printf("%s %s %d %u\n", label(n), libhashkit_string_hash(n), libhashkit_has_algorithm(n),
               libhashkit_digest("foo", 3, n));
        puts(libhashkit_string_hash(n));
    }
    for (int n = 0; n <= 7; n++) puts(hashkit_strerror(NULL, n));
}

static void digests(void) {
    hashkit_st *kit = hashkit_create(NULL);
    for (size_t length = 0; length <= 300; length++) {
        const char *key = noise + length;
        for (int n = 0; n < HASHKIT_HASH_CUSTOM; n++) {
            hashkit_set_function(kit, n);
            printf("%s %d %u %u %u\n", label(n), n, NAMED[n](key, length),
                   libhashkit_digest(key, length, n), hashkit_digest(kit, key, length));
        }
        unsigned char signature[16];
        libhashkit_md5_signature((const unsigned char *)key, length, signature);
        print_bytes(signature, sizeof signature);
    }
    hashkit_free(kit);
}

static void functions(void) {
    for (int n = 0; n <= LAST_NUMBER; n++) {
        hashkit_st kit, other;
        hashkit_create(&kit);
        hashkit_create(&other);
        SHOW(hashkit_set_custom_function(&kit, custom, &seven));
        SHOW(hashkit_set_custom_distribution_function(&kit, custom, &eight));
        printf("%s %d gives %d\n", label(n), n, hashkit_set_function(&kit, n));
        print_kit(label(n), &kit);
        printf("%s %d gives %d\n", label(n), n, hashkit_set_distribution_function(&kit, n));
        print_kit(label(n), &kit);
        /* A built-in function keeps its identity when it is set as a custom one. */
        hashkit_set_custom_function(&other, kit.base_hash.function, &seven);
        print_kit(label(n), &other);
        hashkit_free(&kit);
        hashkit_free(&other);
    }

    hashkit_st *kit = hashkit_create(NULL);
    SHOW(hashkit_set_custom_function(kit, NULL, &seven));
    SHOW(hashkit_set_custom_distribution_function(kit, NULL, &eight));
    print_kit("after NULL functions", kit);
    hashkit_set_custom_function(kit, (hashkit_hash_fn)(void (*)(void))libhashkit_md5, NULL);
    SHOW(hashkit_get_function(kit));
    hashkit_free(kit);

    SHOW(hashkit_set_custom_function(NULL, custom, NULL));
    SHOW(hashkit_set_custom_distribution_function(NULL, custom, NULL));
    SHOW(hashkit_get_function(NULL));
    SHOW(hashkit_get_distribution_function(NULL));
}

static void ownership(void) {
    struct {
        hashkit_st kit;
        unsigned char after[16];
    } mine;
    hashkit_st uninitialised;
    memset(&mine, 0xff, sizeof mine);
    SHOW(hashkit_create(&mine.kit) == &mine.kit);
    print_kit("mine", &mine.kit);
    SHOW(hashkit_clone(&uninitialised, NULL) == &uninitialised);
    print_kit("clone of NULL", &uninitialised);

    hashkit_st *heap = hashkit_clone(NULL, NULL);
    print_kit("heap", heap);
    SHOW(hashkit_compare(heap, &mine.kit));
    SHOW(hashkit_compare(heap, NULL) + hashkit_compare(NULL, heap) + hashkit_compare(NULL, NULL));
    SHOW(hashkit_key(heap, noise, 32));
    SHOW(hashkit_compare(heap, &mine.kit));
    heap->flags.is_base_same_distributed = false;
    SHOW(hashkit_compare(heap, &mine.kit));

    hashkit_set_custom_function(heap, custom, &seven);
    hashkit_set_distribution_function(heap, HASHKIT_HASH_CRC);
    SHOW(hashkit_clone(&mine.kit, heap) == &mine.kit);
    print_kit("clone in place", &mine.kit);
    SHOW(mine.kit._key == heap->_key);
    SHOW(hashkit_compare(heap, &mine.kit));
    hashkit_set_custom_function(heap, custom, &eight);
    SHOW(hashkit_compare(heap, &mine.kit));
    hashkit_free(heap);

    heap = hashkit_clone(NULL, &mine.kit);
    print_kit("clone on the heap", heap);
    hashkit_set_distribution_function(heap, HASHKIT_HASH_MD5);
    SHOW(hashkit_compare(heap, &mine.kit));
    hashkit_free(&mine.kit);
    print_kit("freed in place", &mine.kit);
    hashkit_free(&mine.kit);
    print_bytes(mine.after, sizeof mine.after);

    hashkit_string_st *sealed = hashkit_encrypt(heap, "outlives its kit", 16);
    hashkit_free(heap);
    print_bytes(hashkit_string_c_str(sealed), hashkit_string_length(sealed));
    hashkit_string_free(sealed);
    hashkit_string_free(NULL);
}

static void encryption(void) {
    hashkit_st *kit = hashkit_create(NULL);
    SHOW(hashkit_key(kit, noise, 40));
    SHOW(hashkit_key(kit, NULL, 0));
    print_kit("after a NULL key", kit);
    SHOW(hashkit_key(kit, noise + 1, 70));
    for (size_t length = 1; length < sizeof noise; length += length < 50 ? 1 : 487) {
        hashkit_string_st *sealed = hashkit_encrypt(kit, noise, length);
        const char *bytes = hashkit_string_c_str(sealed);
        size_t size = hashkit_string_length(sealed);
        print_bytes(bytes, size);
        SHOW(hashkit_decrypt(kit, bytes, size - 1) == NULL);
        hashkit_string_st *plain = hashkit_decrypt(kit, bytes, size);
        print_bytes(hashkit_string_c_str(plain), hashkit_string_length(plain));
        hashkit_string_free(plain);
        hashkit_string_free(sealed);
    }
    SHOW(hashkit_decrypt(kit, noise, 0) == NULL);
    hashkit_free(kit);
}

int main(void) {
    uint32_t state = 1;
    for (size_t n = 0; n < sizeof noise; n++) {
        state = state * 1664525 + 1013904223;
        noise[n] = (char)(state >> 24);
    }
    names();
    digests();
    functions();
    ownership();
    encryption();
    return 0;
}
