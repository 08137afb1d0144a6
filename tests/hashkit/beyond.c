/* What the drop-in promises where libhashkit crashes, reads out of bounds or lacks a hash. */
#include <libhashkit-1.0/hashkit.h>

#include "../c/check.h"

static void hsieh(hashkit_st *kit) {
    const char key[] = "caf\xc3\xa9:\xff";
    uint32_t expected = shardhash_generate_hash_value(key, 7, SHARDHASH_HASH_HSIEH);
    CHECK(libhashkit_has_algorithm(HASHKIT_HASH_HSIEH));
    CHECK(hashkit_set_function(kit, HASHKIT_HASH_HSIEH) == HASHKIT_SUCCESS);
    CHECK(hashkit_get_function(kit) == HASHKIT_HASH_HSIEH);
    CHECK(hashkit_digest(kit, key, 7) == expected);
    CHECK(libhashkit_hsieh(key, 7) == expected);
    CHECK(libhashkit_digest(key, 7, HASHKIT_HASH_HSIEH) == expected);
}

static void nulls(hashkit_st *kit) {
    hashkit_free(NULL);
    CHECK(hashkit_set_function(NULL, HASHKIT_HASH_MD5) == HASHKIT_INVALID_ARGUMENT);
    CHECK(hashkit_set_distribution_function(NULL, HASHKIT_HASH_MD5) == HASHKIT_INVALID_ARGUMENT);
    CHECK(hashkit_digest(NULL, "a", 1) == 1 && hashkit_digest(kit, NULL, 1) == 1);
    CHECK(libhashkit_md5(NULL, 0) == libhashkit_md5("", 0));
    libhashkit_md5_signature(NULL, 0, NULL);
    CHECK(!hashkit_key(NULL, "a", 1) && !hashkit_key(kit, NULL, 1));
    CHECK(!hashkit_encrypt(NULL, "a", 1) && !hashkit_decrypt(NULL, "a", 1));
    CHECK(!hashkit_encrypt(kit, "no key", 6) && !hashkit_decrypt(kit, "sixteen bytes ok", 16));
    CHECK(hashkit_key(kit, "a", 1));
    CHECK(!hashkit_encrypt(kit, NULL, 1) && !hashkit_decrypt(kit, NULL, 16));
    CHECK(!hashkit_encrypt(kit, "a", SIZE_MAX));
    CHECK(hashkit_string_length(NULL) == 0 && !hashkit_string_c_str(NULL));
}

/* Each key fills its block of the heap, so valgrind sees a read past it. */
static void short_keys_and_empty_text(hashkit_st *kit) {
    for (size_t length = 1; length <= 33; length++) {
        char *key = memset(malloc(length), 'k', length);
        CHECK(hashkit_key(kit, key, length));
        free(key);
        CHECK(hashkit_clone(kit, kit) == kit);
        hashkit_string_st *sealed = hashkit_encrypt(kit, "", 0);
        CHECK(hashkit_string_length(sealed) == 16);
        hashkit_string_st *plain = hashkit_decrypt(kit, hashkit_string_c_str(sealed), 16);
        CHECK(plain && hashkit_string_length(plain) == 0 && *hashkit_string_c_str(plain) == 0);
        hashkit_string_free(plain);
        hashkit_string_free(sealed);
    }
}

int main(int count, char **arguments) {
    hashkit_st *kit = hashkit_create(NULL);
    if (count > 1 && strcmp(arguments[1], "hsieh") == 0) hsieh(kit);
    nulls(kit);
    short_keys_and_empty_text(kit);
    hashkit_free(kit);
    return 0;
}
