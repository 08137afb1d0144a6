/* crypt encrypt|decrypt: for each line "xKEY xTEXT" in hex, prints the result in hex, or NULL.
 * Zeros follow the key, so a library that reads past a short one gives a known result. */
#include <libhashkit-1.0/hashkit.h>
#include <stdio.h>
#include <string.h>

static size_t from_hex(const char *hex, char *bytes) {
    size_t length = 0;
    for (unsigned byte; sscanf(hex + 2 * length, "%2x", &byte) == 1;) bytes[length++] = (char)byte;
    return length;
}

int main(int argc, char **argv) {
    static char key_hex[512], text_hex[8192];
    int encrypt = argc == 2 && strcmp(argv[1], "encrypt") == 0;
    hashkit_st *kit = hashkit_create(NULL);
    while (scanf("%511s %8191s", key_hex, text_hex) == 2) {
        char key[256] = {0}, text[4096];
        if (!hashkit_key(kit, key, from_hex(key_hex + 1, key))) return 1;
        size_t length = from_hex(text_hex + 1, text);
        hashkit_string_st *result = (encrypt ? hashkit_encrypt : hashkit_decrypt)(kit, text, length);
        for (size_t n = 0; result && n < hashkit_string_length(result); n++)
            printf("%02x", (unsigned char)hashkit_string_c_str(result)[n]);
        puts(result ? "" : "NULL");
        hashkit_string_free(result);
    }
    hashkit_free(kit);
    return 0;
}
