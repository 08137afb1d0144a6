/* The usual name for libmemcachedutil's header. */
#include "../libmemcachedutil-1.0/util.h"
