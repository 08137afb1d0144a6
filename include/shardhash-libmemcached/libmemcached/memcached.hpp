/* The usual name for libmemcached's C++ header. */
#include "../libmemcached-1.0/memcached.hpp"
