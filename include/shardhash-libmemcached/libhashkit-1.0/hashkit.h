/* libhashkit 1.1.4's interface for hashing keys, over libshardhash. */
#ifndef SHARDHASH_LM_LIBHASHKIT_H
#define SHARDHASH_LM_LIBHASHKIT_H

#ifndef SHARDHASH_LM_WARNINGS
#pragma GCC system_header
#endif

#include "../parts/hashkit.h"

#endif
