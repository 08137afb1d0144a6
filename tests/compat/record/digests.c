/* Prints libhashkit's hash, chosen by number, of each line of hexadecimal on standard input. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Declared here so that a cross compiler needs no headers of libhashkit. */
uint32_t libhashkit_digest(const char *key, size_t length, int algorithm);

int main(int argc, char **argv) {
    char line[2048];
    unsigned char key[sizeof line / 2];
    if (argc != 2) return 2;
    while (fgets(line, sizeof line, stdin)) {
        size_t length = 0;
        while (sscanf(line + 2 * length, "%2hhx", &key[length]) == 1) length++;
        printf("%lu\n", (unsigned long)libhashkit_digest((char *)key, length, atoi(argv[1])));
    }
    return 0;
}
