/* Seeded random arguments. Every host is on loopback. */
#ifndef DICE_H
#define DICE_H

#include "show.h"

static uint64_t dice;

static inline uint32_t below(uint32_t limit) {
    dice = dice * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(dice >> 33) % limit;
}

#define ONE_OF(array) (array)[below(COUNT(array))]

static inline const char *any_host(void) {
    static const char *const hosts[] = {
        "127.0.0.1", "127.0.0.2", "127.0.1.10", "127.0.1.9",     "127.77.0.1",    "localhost",
        "::1",       "[::1]",     "",           "/absent/a.sock", "/absent/\xc3\xa9", NULL};
    return ONE_OF(hosts);
}

static inline in_port_t any_port(void) {
    static const in_port_t ports[] = {0, 11211, 11211, 11212, 1, 65535};
    return ONE_OF(ports);
}

static inline uint32_t any_weight(void) {
    static const uint32_t weights[] = {2, 3, 7, 100, 65536, UINT32_MAX};
    return below(4) ? below(2) : ONE_OF(weights);
}

static inline uint64_t any_value(void) {
    static const uint64_t odd[] = {UINT64_MAX, 1ull << 32, (1ull << 32) + 1, 1u << 31, 456};
    return below(8) ? below(below(2) ? 2 : 14) : ONE_OF(odd);
}

/* Up to 300 bytes and a NUL, often near a limit, and now and then of any value. */
static inline size_t any_key(char *key) {
    static const size_t edges[] = {0, 1, 122, 123, 124, 127, 128, 249, 250, 251, 300};
    size_t length = below(3) ? below(20) : ONE_OF(edges);
    bool is_plain = below(3);
    for (size_t at = 0; at < length; at++) key[at] = (char)(is_plain ? 33 + below(94) : below(256));
    key[length] = '\0';
    return length;
}

static inline void any_list_text(char *text) {
    static const char *const hosts[] = {"127.0.0.1", "127.0.0.3", "localhost",
                                        "[::1]",     "",          "/absent/b"};
    static const char *const ends[] = {
        "",     "",      ":11211", ":11212",  ":11212:3", ":11211 600", ":0",         ":",
        ":x",   "::2",   ":70000", ":1:-1",   ":1:2 ",    ": 5",        ":1:2 3",     ":+7",
        ":1:2:3", ":1:4294967298", ":99999999999999999999", ":1 99999999999999999999"};
    static const char *const commas[] = {",", ",", ", ", ",\t"};
    *text = '\0';
    for (uint32_t left = below(5); left; left--) {
        strcat(text, ONE_OF(hosts));
        strcat(text, ONE_OF(ends));
        if (left > 1 || !below(4)) strcat(text, ONE_OF(commas));
    }
}

static inline const char *good_option(void) {
    static const char *const options[] = {
        "--SERVER=127.0.0.1", "--server=localhost:11212", "--SERVER=127.0.0.2:0/?3",
        "--Server=127.0.0.3/?0", "--SERVER=localhost:99999/?99999", "--SOCKET=\"/absent/c\"",
        "--SOCKET=\"/absent/d\"/?2", "--SOCKET=absent.sock", "--DISTRIBUTION=consistent",
        "--DISTRIBUTION=CONSISTENT,crc", "--DISTRIBUTION=modula", "--DISTRIBUTION=random,MD5",
        "--HASH=MD5", "--HASH=crc", "--HASH=FNV1_64", "--HASH=FNV1A_64", "--HASH=FNV1_32",
        "--HASH=FNV1A_32", "--HASH=MURMUR", "--HASH=JENKINS", "--NAMESPACE=app",
        "--NAMESPACE=\"a:\"", "--NAMESPACE=\"a\\\"b\"", "--NAMESPACE=L\"wide\"",
        "--NAMESPACE=a\"b", "--HASH-WITH-NAMESPACE", "--SORT-HOSTS", "--BINARY-PROTOCOL",
        "--BUFFER-REQUESTS", "--NOREPLY", "--RANDOMIZE-REPLICA-READ", "--SUPPORT-CAS",
        "--TCP-KEEPALIVE", "--TCP-KEEPIDLE", "--TCP-NODELAY", "--USE-UDP", "--USER-DATA",
        "--VERIFY-KEY", "--FETCH-VERSION", "--CONNECT-TIMEOUT=456", "--IO-BYTES-WATERMARK=0",
        "--IO-KEY-PREFETCH=4294967297", "--IO-MSG-WATERMARK=2147483648", "--NUMBER-OF-REPLICAS=2",
        "--POLL-TIMEOUT=99999999999999999999", "--RCV-TIMEOUT=007", "--REMOVE-FAILED-SERVERS=3",
        "--RETRY-TIMEOUT=1", "--SND-TIMEOUT=12", "--SOCKET-RECV-SIZE=8", "--SOCKET-SEND-SIZE=9",
        "--POOL-MIN=2", "--POOL-MAX=4", "RESET", "END", "\n#note\n"};
    return ONE_OF(options);
}

static inline const char *doubtful_option(void) {
    static const char *const options[] = {
        "--SERVER=localhost.", "--SERVER=.localhost", "--SERVER=\"localhost\"", "--SERVER=[::1]",
        "--SERVER=localhost:", "--SERVER=localhost:123456", "--SERVER=localhost/?",
        "--SERVER=localhost/?2:1", "--SERVER=md5", "--SERVER=1234", "--SERVER=,",
        "--SERVERS=localhost", "--SERVER=localhost,localhost", "--SOCKET=/absent/e",
        "--SOCKET=\"\"", "--HASH=HSIEH", "--HASH=MURMUR3", "--HASH=default", "--HASH=1",
        "--DISTRIBUTION=ketama", "--DISTRIBUTION=consistent,", "--DISTRIBUTION=modula,hsieh",
        "--NAMESPACE=ab", "--NAMESPACE=app:", "--NAMESPACE=\"a b\"", "--NAMESPACE=\"\"",
        "--NAMESPACE=127.0.0.1", "--NAMESPACE=random", "--NAMESPACE=\"\xc3\xa9\"",
        "--POLL-TIMEOUT=-1", "--POLL-TIMEOUT=1x", "--POLL-TIMEOUT=", "--SORT-HOSTS=1",
        "--KETAMA-WEIGHTED", "--", "-", "foo", "TRUE", "false", "SERVERS", "CSL_ERROR", "=", "#x",
        "INCLUDE", "INCLUDE absent.conf", "--CONFIGURE-FILE=\"absent.conf\"", "\"", ""};
    return ONE_OF(options);
}

/* At most 8 options, of less than 40 bytes each. */
static inline void any_options(char *text) {
    static const char *const gaps[] = {"  ", "\t", "\n", " \n", "\r\n ", ","};
    *text = '\0';
    for (uint32_t left = 1 + below(8); left; left--) {
        strcat(text, below(10) ? good_option() : doubtful_option());
        if (!below(25)) strcat(text, ONE_OF(gaps));
        else if (left > 1) strcat(text, " ");
    }
}

#endif
