/*
 * libmemcached 1.1.4's interface for placing keys, over libshardhash. MIT OR Apache-2.0.
 *
 * Every function here is inline, so a program needs no memcached_* symbol and can share a process
 * with the real library. The two must not be given each other's handles. Names that start with
 * shardhash_lm_ or SHARDHASH_LM_ are this header's own, and may change.
 */
#ifndef SHARDHASH_LIBMEMCACHED
#define SHARDHASH_LIBMEMCACHED 1

/* The program's warning flags were not chosen for this code. Our own tests turn them on. */
#ifndef SHARDHASH_LM_WARNINGS
#pragma GCC system_header
#endif

#include "../parts/behaviors.h"
#include "../parts/callbacks.h"
#include "../parts/instances.h"
#include "../parts/lifetime.h"
#include "../parts/lookup.h"
#include "../parts/names.h"
#include "../parts/options.h"
#include "../parts/server_lists.h"
#include "../parts/servers.h"
#include "../parts/unavailable.h"

#endif
