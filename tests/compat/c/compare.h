/* One libmemcached handle and one shardhash handle, given the same random calls. */
#ifndef COMPARE_H
#define COMPARE_H

#include <libmemcached/memcached.h>
#include <shardhash.h>

/* Debian's libmemcached aborts when a ring has more. */
enum { MOST_SERVERS = 100 };

struct pair {
    memcached_st *real;
    shardhash_st *ours;
};

/* Compares one pair through a sequence of calls, and returns the number of look-ups compared.
 * A fuzzer's `choices` pick the calls, which end when they run out; if NULL, `seed` picks them. */
size_t compare_calls(uint64_t seed, const uint8_t *choices, size_t length);

/* The next choice, below `limit`. */
uint32_t below(uint32_t limit);

/* How many servers the current pair may have. */
uint32_t most_servers(void);

/* Adds a line to the story of the current pair, which is printed if the two differ. */
void note(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Ends the program unless the two answers are the same. */
void same(const char *what, uint64_t real, uint64_t ours);

/* A new pair with at least one server. */
struct pair create_pair(void);

/* Makes one random call on both. */
void change_pair(struct pair *pair);

#endif
