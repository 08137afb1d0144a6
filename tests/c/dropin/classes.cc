// Prints what the C++ classes answer.
#include <iostream>
#include <libhashkit-1.0/hashkit.hpp>
#include <libmemcached-1.0/exception.hpp>
#include <libmemcached/memcached.hpp>
#include <libmemcachedutil-1.0/ostream.hpp>

int main() {
    Hashkit plain, md5;
    std::string key = "apple";
    std::cout << md5.set_function(HASHKIT_HASH_MD5) << md5.set_function(HASHKIT_HASH_CUSTOM)
              << (plain == md5) << ' ' << plain.digest(key) << ' ' << md5.digest("a", 1) << '\n';
    plain = md5;
    std::cout << (plain == md5) << plain.set_distribution_function(HASHKIT_HASH_CRC)
              << (plain == md5) << '\n';

    memcache::Memcache client("127.0.0.1", 11211);
    std::cout << client.addServer("127.0.0.2", 0) << client.removeServer("127.0.0.2", 11211)
              << client.setBehavior(MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1) << client.error()
              << client.configure("foo bar") << client.libVersion() << *client.getImpl() << '\n';
    memcache::Memcache copy(client), other("--SERVER=localhost");
    other = client;
    memcached_return_t code;
    std::cout << copy.getBehavior(MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED)
              << copy.setBehavior(MEMCACHED_BEHAVIOR_CORK, 1) << copy.error(code) << '\n';
    std::cout << code << copy.getError(MEMCACHED_NO_SERVERS) << '\n';
    for (char last = 'a'; last <= 'z'; last++) {
        std::cout << memcached_generate_hash(client.getImpl(), &last, 1)
                  << memcached_generate_hash(other.getImpl(), &last, 1);
    }
    try {
        throw memcache::Error("failed", true);
    } catch (const memcache::Exception &caught) {
        std::cout << caught.what() << caught.getErrno() << '\n';
    }
}
