/* Printing return codes and handles to C++ streams. */
#ifndef SHARDHASH_LM_OSTREAM_HPP
#define SHARDHASH_LM_OSTREAM_HPP

#include <ostream>

#include "../libmemcached-1.0/memcached.h"

static inline std::ostream &operator<<(std::ostream &to, const memcached_return_t &code) {
    return to << memcached_strerror(NULL, code);
}

static inline std::ostream &operator<<(std::ostream &to, const memcached_st &handle) {
    return to << " query_id: " << memcached_query_id(&handle)
              << " error: " << memcached_last_error_message(&handle);
}

#endif
