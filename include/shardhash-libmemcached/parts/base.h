/* What every part needs: the C library, libshardhash, and a few macros. */
#ifndef SHARDHASH_LM_BASE_H
#define SHARDHASH_LM_BASE_H

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>
#include <time.h>

/* Programs may count on libmemcached's header for these. */
#if defined(__cplusplus) && __cplusplus >= 201103L
extern "C++" {
#include <cinttypes>
#include <cstddef>
#include <cstdlib>
}
#endif

#include "../../shardhash.h"

#define SHARDHASH_LM_LENGTH(array) (sizeof(array) / sizeof *(array))

/*
 * Hides from the optimiser what a pointer points to. Once it has inlined a function that frees
 * only what is on the heap, it would warn the caller of paths that are never taken.
 */
#define SHARDHASH_LM_HIDE(pointer) __asm__("" : "+r"(pointer))

#define SHARDHASH_LM_WHY_NO_IO \
    "shardhash only places keys, and talks to no server: build this with the real libmemcached"

/*
 * Declares a call that we lack. Making it stops the compiler. Taking its address stops the linker,
 * at a symbol that says why and that no library has.
 */
#define SHARDHASH_LM_NO_IO(result, name, parameters)                                         \
    extern result name parameters __asm__(#name "_needs_libmemcached_as_shardhash_does_no_io") \
        __attribute__((error(SHARDHASH_LM_WHY_NO_IO)))

#endif
