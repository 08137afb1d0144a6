/* libmemcached's C++ class, with those of its methods that talk to no server. */
#ifndef SHARDHASH_LM_MEMCACHED_HPP
#define SHARDHASH_LM_MEMCACHED_HPP

#include <map>
#include <sstream>
#include <string>
#include <vector>

#include "memcached.h"

#define SHARDHASH_LM_NO_IO_METHOD(name) \
    template <class... Arguments>       \
    bool name(const Arguments &...) __attribute__((error(SHARDHASH_LM_WHY_NO_IO)))

namespace memcache {

class Memcache {
    memcached_st *handle_;

    bool take(memcached_st *handle) {
        if (handle) {
            memcached_free(handle_);
            handle_ = handle;
        }
        return handle != NULL;
    }

  public:
    Memcache() : handle_(memcached(NULL, 0)) {}
    Memcache(const std::string &options) : handle_(memcached(options.data(), options.size())) {}
    Memcache(const std::string &host, in_port_t port) : handle_(memcached(NULL, 0)) {
        addServer(host, port);
    }
    Memcache(memcached_st *original) : handle_(memcached_clone(NULL, original)) {}
    Memcache(const Memcache &other) : handle_(memcached_clone(NULL, other.handle_)) {}
    ~Memcache() { memcached_free(handle_); }

    Memcache &operator=(const Memcache &other) {
        if (this != &other) take(memcached_clone(NULL, other.handle_));
        return *this;
    }

    const memcached_st *getImpl() const { return handle_; }

    bool configure(const std::string &options) {
        return take(memcached(options.data(), options.size()));
    }
    bool addServer(const std::string &host, in_port_t port) {
        return memcached_success(memcached_server_add(handle_, host.c_str(), port));
    }
    /* libmemcached's never removes a server either. */
    bool removeServer(const std::string &, in_port_t) { return false; }
    bool setBehavior(memcached_behavior_t behavior, uint64_t value) {
        return memcached_success(memcached_behavior_set(handle_, behavior, value));
    }
    uint64_t getBehavior(memcached_behavior_t behavior) {
        return memcached_behavior_get(handle_, behavior);
    }

    const std::string libVersion() const { return memcached_lib_version(); }
    const std::string getError(memcached_return_t code) const {
        return memcached_strerror(handle_, code);
    }
    bool error() const { return memcached_failed(memcached_last_error(handle_)); }
    bool error(memcached_return_t &code) const {
        code = memcached_last_error(handle_);
        return error();
    }
    bool error(std::string &message) const {
        if (error()) message += memcached_last_error_message(handle_);
        return error();
    }

#if __cplusplus >= 201103L
    SHARDHASH_LM_NO_IO_METHOD(add);
    SHARDHASH_LM_NO_IO_METHOD(addByKey);
    SHARDHASH_LM_NO_IO_METHOD(append);
    SHARDHASH_LM_NO_IO_METHOD(appendByKey);
    SHARDHASH_LM_NO_IO_METHOD(cas);
    SHARDHASH_LM_NO_IO_METHOD(casByKey);
    SHARDHASH_LM_NO_IO_METHOD(decrement);
    SHARDHASH_LM_NO_IO_METHOD(fetch);
    SHARDHASH_LM_NO_IO_METHOD(flush);
    SHARDHASH_LM_NO_IO_METHOD(get);
    SHARDHASH_LM_NO_IO_METHOD(getByKey);
    SHARDHASH_LM_NO_IO_METHOD(getStats);
    SHARDHASH_LM_NO_IO_METHOD(increment);
    SHARDHASH_LM_NO_IO_METHOD(mget);
    SHARDHASH_LM_NO_IO_METHOD(prepend);
    SHARDHASH_LM_NO_IO_METHOD(prependByKey);
    SHARDHASH_LM_NO_IO_METHOD(remove);
    SHARDHASH_LM_NO_IO_METHOD(removeByKey);
    SHARDHASH_LM_NO_IO_METHOD(replace);
    SHARDHASH_LM_NO_IO_METHOD(replaceByKey);
    SHARDHASH_LM_NO_IO_METHOD(set);
    SHARDHASH_LM_NO_IO_METHOD(setAll);
    SHARDHASH_LM_NO_IO_METHOD(setByKey);
#endif
};

} // namespace memcache

#endif
