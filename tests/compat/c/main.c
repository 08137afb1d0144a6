/* Usage: compare FIRST_SEED SEEDS
 *
 * Prints how many look-ups it compared. */
#include "compare.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    size_t lookups = 0;
    if (argc != 3) return 2;
    for (long seed = atol(argv[1]), end = seed + atol(argv[2]); seed < end; seed++) {
        lookups += compare_calls((uint64_t)seed, NULL, 0);
    }
    printf("%zu\n", lookups);
    return 0;
}
