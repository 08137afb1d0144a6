/* Option strings, such as "--SERVER=cache1:11211/?2 --DISTRIBUTION=CONSISTENT", and their files. */
#ifndef SHARDHASH_LM_OPTIONS_H
#define SHARDHASH_LM_OPTIONS_H

#include "behaviors.h"
#include "keys.h"
#include "lifetime.h"
#include "names.h"

/* How deep INCLUDE may go, so that a file that includes itself is an error. */
#define SHARDHASH_LM_MOST_NESTING 32

typedef struct {
    memcached_st *handle;
    const shardhash_option_st *option; /* the one at hand */
    int nesting;
    bool has_hash;
} shardhash_lm_parser;

static inline memcached_return_t shardhash_lm_apply_file(memcached_st *handle,
                                                         memcached_string_t path, int nesting);

/* Remembers libmemcached's message, and after its arrow how far we had read. Always false. */
__attribute__((format(printf, 2, 3))) static inline bool
shardhash_lm_give_up(shardhash_lm_parser *parser, const char *format, ...) {
    char text[SHARDHASH_LM_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    shardhash_lm_remember(parser->handle, MEMCACHED_PARSE_ERROR, 0, "%s -> offset:%lu", text,
                          (unsigned long)parser->option->offset);
    return false;
}

/* A server or a socket. */
static inline bool shardhash_lm_server_option(shardhash_lm_parser *parser) {
    const shardhash_option_st *option = parser->option;
    /* One byte more than a host may have, so that a longer one is refused. */
    char host[MEMCACHED_NI_MAXHOST + 1] = "";
    memcpy(host, option->text, option->length < sizeof host ? option->length : sizeof host - 1);
    uint32_t weight = (uint32_t)option->value;
    if (option->kind == SHARDHASH_OPTION_SOCKET) {
        return !memcached_server_add_unix_socket_with_weight(parser->handle, host, weight) ||
               shardhash_lm_give_up(parser, "Failed to add socket: %s", host);
    }
    return !memcached_server_add_with_weight(parser->handle, host, (in_port_t)option->id, weight) ||
           shardhash_lm_give_up(parser, "Failed to add server: %s:%" PRIu32, host, option->id);
}

static inline bool shardhash_lm_namespace_option(shardhash_lm_parser *parser) {
    const shardhash_option_st *option = parser->option;
    if (parser->handle->shardhash_lm.namespace_length) {
        return shardhash_lm_give_up(parser, "--NAMESPACE can only be called once");
    }
    return !shardhash_lm_set_namespace(parser->handle, option->text, option->length) ||
           shardhash_lm_give_up(parser, "%s", memcached_last_error_message(parser->handle));
}

static inline bool shardhash_lm_hash_option(shardhash_lm_parser *parser) {
    if (parser->has_hash || shardhash_lm_set_hash(parser->handle, true, parser->option->id)) {
        return shardhash_lm_give_up(parser, "--HASH can only be set once");
    }
    return parser->has_hash = true;
}

static inline bool shardhash_lm_distribution_option(shardhash_lm_parser *parser) {
    int32_t hash = parser->option->value;
    if (shardhash_lm_set_distribution(parser->handle, parser->option->id)) {
        return shardhash_lm_give_up(parser, "%s", memcached_last_error_message(parser->handle));
    }
    return hash < 0 || !shardhash_lm_set_hash(parser->handle, false, (uint32_t)hash) ||
           shardhash_lm_give_up(parser, "Unable to set the hash for the DISTRIBUTION requested");
}

static inline bool shardhash_lm_switch_option(shardhash_lm_parser *parser) {
    memcached_behavior_t behavior = (memcached_behavior_t)parser->option->id;
    if (!memcached_behavior_set(parser->handle, behavior, 1)) return true;
    return shardhash_lm_give_up(parser, "Could not set: %s",
                                libmemcached_string_behavior(behavior));
}

/* Only notes the file, which is read after the whole string. */
static inline bool shardhash_lm_file_option(shardhash_lm_parser *parser) {
    memcached_st *handle = parser->handle;
    const shardhash_option_st *path = parser->option;
    shardhash_lm_release(handle, handle->configure.filename);
    handle->configure.filename =
        path->length ? shardhash_lm_copy_text(handle, path->text, path->length) : NULL;
    return handle->configure.filename || shardhash_lm_give_up(parser, "Invalid filename");
}

static inline bool shardhash_lm_include(shardhash_lm_parser *parser) {
    memcached_string_t path = {parser->option->text, parser->option->length};
    bool is_read = parser->nesting < SHARDHASH_LM_MOST_NESTING &&
                   !shardhash_lm_apply_file(parser->handle, path, parser->nesting + 1);
    return is_read || shardhash_lm_give_up(parser, "Failed to parse configuration file");
}

static inline int shardhash_lm_apply_option(const shardhash_option_st *option, void *context) {
    shardhash_lm_parser *parser = (shardhash_lm_parser *)context;
    memcached_st *handle = parser->handle;
    parser->option = option;
    switch (option->kind) {
    case SHARDHASH_OPTION_SERVER:
    case SHARDHASH_OPTION_SOCKET: return shardhash_lm_server_option(parser);
    case SHARDHASH_OPTION_NAMESPACE: return shardhash_lm_namespace_option(parser);
    case SHARDHASH_OPTION_HASH: return shardhash_lm_hash_option(parser);
    case SHARDHASH_OPTION_DISTRIBUTION: return shardhash_lm_distribution_option(parser);
    case SHARDHASH_OPTION_SWITCH: return shardhash_lm_switch_option(parser);
    case SHARDHASH_OPTION_CONFIGURE_FILE: return shardhash_lm_file_option(parser);
    case SHARDHASH_OPTION_INCLUDE: return shardhash_lm_include(parser);
    case SHARDHASH_OPTION_RESET: return !memcached_reset(handle);
    case SHARDHASH_OPTION_FETCH_VERSION: return handle->flags.is_fetching_version = true;
    case SHARDHASH_OPTION_POOL_MIN:
        handle->configure.initial_pool_size = (uint32_t)option->value;
        return true;
    case SHARDHASH_OPTION_POOL_MAX:
        handle->configure.max_pool_size = (uint32_t)option->value;
        return true;
    case SHARDHASH_OPTION_NUMBER:
        memcached_behavior_set(handle, (memcached_behavior_t)option->id, (uint64_t)option->value);
        return true;
    default: return shardhash_lm_give_up(parser, "%.*s", (int)option->length, option->text);
    }
}

static inline memcached_return_t shardhash_lm_apply_text(memcached_st *handle, const char *text,
                                                         size_t length, int nesting) {
    shardhash_lm_parser parser = {handle, NULL, nesting, false};
    return shardhash_read_options(text, length, shardhash_lm_apply_option, &parser)
               ? MEMCACHED_PARSE_ERROR
               : MEMCACHED_SUCCESS;
}

/* Each line that isn't empty is an option string. A file that has none is refused. */
static inline memcached_return_t shardhash_lm_apply_file(memcached_st *handle,
                                                         memcached_string_t path, int nesting) {
    char *name = shardhash_lm_copy_text(handle, path.c_str, path.size);
    if (!name) return shardhash_lm_out_of_memory(handle);
    memcached_return_t code = MEMCACHED_INVALID_ARGUMENTS;
    FILE *file = fopen(name, "r");
    if (!file) {
        int cause = errno;
        code = shardhash_lm_remember(handle, MEMCACHED_ERRNO, cause, "%s(%s), %s -> shardhash",
                                     memcached_strerror(handle, MEMCACHED_ERRNO), strerror(cause),
                                     name);
    }
    shardhash_lm_release(handle, name);
    if (!file) return code;
    char line[BUFSIZ];
    while (fgets(line, sizeof line, file)) {
        if (*line == '\n') continue;
        code = shardhash_lm_apply_text(handle, line, strlen(line), nesting);
        if (code != MEMCACHED_SUCCESS) break;
    }
    fclose(file);
    return code;
}

static inline memcached_return_t shardhash_lm_configure(memcached_st *handle, const char *options,
                                                        size_t length) {
    memcached_return_t code = shardhash_lm_apply_text(handle, options, length, 0);
    if (code != MEMCACHED_SUCCESS || !handle->configure.filename) return code;
    memcached_string_t path = {handle->configure.filename, strlen(handle->configure.filename)};
    return shardhash_lm_apply_file(handle, path, 0);
}

/* A new handle, or NULL if the options are wrong. For NULL and 0 they come from $LIBMEMCACHED. */
static inline memcached_st *memcached(const char *options, size_t length) {
    if (!options != !length) return NULL;
    if (!options && (options = getenv("LIBMEMCACHED"))) length = strlen(options);
    memcached_st *handle = memcached_create(NULL);
    if (!handle || !length || !shardhash_lm_configure(handle, options, length)) return handle;
    memcached_free(handle);
    return NULL;
}

/* Says why memcached() would refuse the options. `message` may be NULL. */
static inline memcached_return_t libmemcached_check_configuration(const char *options,
                                                                  size_t length, char *message,
                                                                  size_t message_size) {
    if (!options || !length) return MEMCACHED_INVALID_ARGUMENTS;
    memcached_st trial;
    memcached_return_t code = shardhash_lm_configure(memcached_create(&trial), options, length);
    if (message && message_size) {
        const char *why = code ? memcached_last_error_message(&trial) : "";
        size_t kept = strlen(why) < message_size ? strlen(why) : message_size - 1;
        memcpy(message, why, kept);
        message[kept] = '\0';
    }
    memcached_free(&trial);
    return code;
}

#endif
