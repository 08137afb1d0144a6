/* The usual name for libmemcached's header. */
#include "../libmemcached-1.0/memcached.h"
