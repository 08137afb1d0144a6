/* Server lists, which belong to no handle until they are pushed. */
#ifndef SHARDHASH_LM_SERVER_LISTS_H
#define SHARDHASH_LM_SERVER_LISTS_H

#include "types.h"

static inline uint32_t memcached_server_list_count(memcached_server_list_st list) {
    return list ? list->number_of_hosts : 0;
}

static inline void memcached_server_list_free(memcached_server_list_st list) {
    SHARDHASH_LM_HIDE(list);
    free(list);
}

static inline void memcached_server_free(memcached_server_st *list) {
    memcached_server_list_free(list);
}

/* The longer list, in place of `list`. If that is NULL, `list` has been freed. */
static inline memcached_server_list_st
memcached_server_list_append_with_weight(memcached_server_list_st list, const char *host,
                                         in_port_t port, uint32_t weight,
                                         memcached_return_t *code) {
    SHARDHASH_LM_HIDE(list);
    if (!host) host = "localhost";
    size_t count = memcached_server_list_count(list), length = strlen(host);
    bool fits = length < MEMCACHED_NI_MAXHOST, is_socket = *host == '/';
    memcached_server_st entry, *longer = NULL;
    /* Made first, since `host` may lie in the list that is about to move. */
    memset(&entry, 0, sizeof entry);
    if (fits) {
        memcpy(entry.hostname, host, length);
        longer = (memcached_server_st *)realloc(list, (count + 1) * sizeof entry);
    }
    if (!longer) {
        if (code) *code = fits ? MEMCACHED_MEMORY_ALLOCATION_FAILURE : MEMCACHED_INVALID_ARGUMENTS;
        free(list);
        return NULL;
    }
    if (!is_socket) entry.port = port ? port : (in_port_t)MEMCACHED_DEFAULT_PORT;
    entry.weight = weight ? weight : 1;
    entry.type = is_socket ? MEMCACHED_CONNECTION_UNIX_SOCKET : MEMCACHED_CONNECTION_TCP;
    longer[count] = entry;
    longer->number_of_hosts = (uint32_t)count + 1;
    if (code) *code = MEMCACHED_SUCCESS;
    return longer;
}

static inline memcached_server_list_st memcached_server_list_append(memcached_server_list_st list,
                                                                    const char *host,
                                                                    in_port_t port,
                                                                    memcached_return_t *code) {
    return memcached_server_list_append_with_weight(list, host, port, 1, code);
}

/*
 * Cuts `entry` down to its host, and reads the numbers after it. As in libmemcached, they wrap,
 * text that is no number counts as 0, and only one past `unsigned long` is refused.
 */
static inline bool shardhash_lm_split_entry(char *entry, in_port_t *port, uint32_t *weight) {
    char *bracket = strchr(entry, '[');
    if (bracket) bracket = strchr(bracket, ']');
    char *numbers = strchr(bracket ? bracket : entry, ':');
    *port = 0, *weight = 0;
    if (!numbers) return true;
    *numbers++ = '\0';
    const char *gap = strchr(numbers, strchr(numbers, ' ') ? ' ' : ':');
    errno = 0;
    *port = (in_port_t)strtoul(numbers, NULL, 10);
    if (gap) *weight = (uint32_t)strtoul(gap + 1, NULL, 10);
    return errno != ERANGE;
}

/* Reads "host[:port[:weight]]" or "host:port weight", between commas. NULL if it can't. */
static inline memcached_server_list_st memcached_servers_parse(const char *text) {
    size_t size = text ? strlen(text) + 1 : 0;
    char *copy = size ? (char *)malloc(size) : NULL;
    if (!copy) return NULL;
    memcached_server_list_st list = NULL;
    char *rest;
    for (rest = (char *)memcpy(copy, text, size); *rest;) {
        char *entry = rest;
        rest += strcspn(rest, ",");
        if (*rest) *rest++ = '\0';
        /* Only one space is dropped; any more belong to the next host. */
        if (isspace((unsigned char)*rest)) rest++;

        in_port_t port;
        uint32_t weight;
        if (shardhash_lm_split_entry(entry, &port, &weight)) {
            list = memcached_server_list_append_with_weight(list, entry, port, weight, NULL);
        } else {
            memcached_server_list_free(list);
            list = NULL;
        }
        if (!list) break;
    }
    free(copy);
    return list;
}

#endif
