/* libmemcachedutil's interface: pools of handles. The rest of it talks to servers. */
#ifndef SHARDHASH_LM_UTIL_H
#define SHARDHASH_LM_UTIL_H

#ifndef SHARDHASH_LM_WARNINGS
#pragma GCC system_header
#endif

#include "../libmemcached-1.0/memcached.h"
#include "../parts/pool.h"

SHARDHASH_LM_NO_IO(bool, libmemcached_util_flush, (const char *, in_port_t, memcached_return_t *));
SHARDHASH_LM_NO_IO(bool, libmemcached_util_ping, (const char *, in_port_t, memcached_return_t *));
SHARDHASH_LM_NO_IO(bool, libmemcached_util_ping2,
                   (const char *, in_port_t, const char *, const char *, memcached_return_t *));
SHARDHASH_LM_NO_IO(pid_t, libmemcached_util_getpid,
                   (const char *, in_port_t, memcached_return_t *));
SHARDHASH_LM_NO_IO(pid_t, libmemcached_util_getpid2,
                   (const char *, in_port_t, const char *, const char *, memcached_return_t *));
SHARDHASH_LM_NO_IO(bool, libmemcached_util_version_check,
                   (memcached_st *, uint8_t, uint8_t, uint8_t));

#endif
