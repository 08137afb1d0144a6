/* The exceptions that libmemcached offers to C++ programs. Neither library throws them. */
#ifndef SHARDHASH_LM_EXCEPTION_HPP
#define SHARDHASH_LM_EXCEPTION_HPP

#include <stdexcept>
#include <string>

namespace memcache {

class Exception : public std::runtime_error {
    int number_;

  public:
    Exception(const std::string &message, int number)
        : std::runtime_error(message), number_(number) {}
    int getErrno() const { return number_; }
};

struct Warning : Exception {
    Warning(const std::string &message, int number) : Exception(message, number) {}
};

struct Error : Exception {
    Error(const std::string &message, int number) : Exception(message, number) {}
};

} // namespace memcache

#endif
