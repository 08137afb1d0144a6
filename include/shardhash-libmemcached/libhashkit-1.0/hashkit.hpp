/* libhashkit's C++ class: a hashkit_st that needs no setting up. */
#ifndef SHARDHASH_LM_HASHKIT_HPP
#define SHARDHASH_LM_HASHKIT_HPP

#include <string>

#include "hashkit.h"

class Hashkit {
    hashkit_st kit_;

  public:
    Hashkit() { hashkit_create(&kit_); }

    uint32_t digest(const char *key, size_t length) const {
        return hashkit_digest(&kit_, key, length);
    }
    uint32_t digest(const std::string &key) const { return digest(key.data(), key.size()); }

    hashkit_return_t set_function(hashkit_hash_algorithm_t algorithm) {
        return hashkit_set_function(&kit_, algorithm);
    }
    hashkit_return_t set_distribution_function(hashkit_hash_algorithm_t algorithm) {
        return hashkit_set_distribution_function(&kit_, algorithm);
    }

    friend bool operator==(const Hashkit &a, const Hashkit &b) {
        return hashkit_compare(&a.kit_, &b.kit_);
    }
};

#endif
