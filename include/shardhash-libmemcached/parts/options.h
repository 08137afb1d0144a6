/* Option strings, such as "--SERVER=cache1:11211/?2 --DISTRIBUTION=CONSISTENT", and their files. */
#ifndef SHARDHASH_LM_OPTIONS_H
#define SHARDHASH_LM_OPTIONS_H

#include "behaviors.h"
#include "keys.h"
#include "lifetime.h"
#include "names.h"
#include "option_reader.h"

/* How deep INCLUDE may go, so that a file that includes itself is an error. */
#define SHARDHASH_LM_MOST_NESTING 32

typedef struct {
    shardhash_lm_reader in;
    memcached_st *handle;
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
                          (unsigned long)(parser->in.text - parser->in.start));
    return false;
}

/* `wanted` is NULL where too many words would do to list them. */
static inline bool shardhash_lm_syntax_error(shardhash_lm_parser *parser, const char *wanted) {
    const shardhash_lm_reader *in = &parser->in;
    bool is_stray = in->word.number == SHARDHASH_LM_STRAY;
    const shardhash_lm_word *last = is_stray && in->blamed.name ? &in->blamed : &in->word;
    const char *quote = last->role == SHARDHASH_LM_EOF ? "\"" : "";
    return shardhash_lm_give_up(
        parser,
        "Error occured during parsing (syntax error, unexpected %s%s%s): last_token=%s%s%s(%d)",
        in->word.name, wanted ? ", expecting " : "", wanted ? wanted : "", quote, last->name, quote,
        last->number);
}

/* Moves on to the next word, which must have that role. */
static inline bool shardhash_lm_expect(shardhash_lm_parser *parser, shardhash_lm_role role,
                                       const char *wanted) {
    shardhash_lm_advance(&parser->in);
    return parser->in.word.role == role || shardhash_lm_syntax_error(parser, wanted);
}

/* Moves on to the next word only if it has that role. */
static inline bool shardhash_lm_accept(shardhash_lm_parser *parser, shardhash_lm_role role) {
    shardhash_lm_reader ahead = parser->in;
    shardhash_lm_advance(&ahead);
    if (ahead.word.role == role) parser->in = ahead;
    return ahead.word.role == role;
}

static inline bool shardhash_lm_expect_text(shardhash_lm_parser *parser, memcached_string_t *text) {
    if (!shardhash_lm_expect(parser, SHARDHASH_LM_TEXT, "STRING or QUOTED_STRING")) return false;
    *text = shardhash_lm_unquoted(&parser->in);
    return true;
}

static inline uint32_t shardhash_lm_optional(shardhash_lm_parser *parser, shardhash_lm_role role,
                                             uint32_t usual) {
    return shardhash_lm_accept(parser, role) ? (uint32_t)shardhash_lm_number(&parser->in) : usual;
}

static inline bool shardhash_lm_server_option(shardhash_lm_parser *parser) {
    parser->in.wants_host = true;
    if (!shardhash_lm_expect(parser, SHARDHASH_LM_HOST, "IPADDRESS or HOSTNAME")) return false;
    /* One byte more than a host may have, so that a longer one is refused. */
    char host[MEMCACHED_NI_MAXHOST + 1] = "";
    size_t length = parser->in.length;
    memcpy(host, parser->in.text, length < sizeof host ? length : sizeof host - 1);
    uint32_t port = shardhash_lm_optional(parser, SHARDHASH_LM_PORT, MEMCACHED_DEFAULT_PORT);
    uint32_t weight = shardhash_lm_optional(parser, SHARDHASH_LM_WEIGHT, 1);
    /* libmemcached has read the next word by now, unless there was a weight. */
    if (parser->in.word.role == SHARDHASH_LM_WEIGHT) parser->in.wants_host = false;
    return !memcached_server_add_with_weight(parser->handle, host, (in_port_t)port, weight) ||
           shardhash_lm_give_up(parser, "Failed to add server: %s:%" PRIu32, host, port);
}

static inline bool shardhash_lm_socket_option(shardhash_lm_parser *parser) {
    memcached_string_t text;
    if (!shardhash_lm_expect_text(parser, &text)) return false;
    char path[MEMCACHED_NI_MAXHOST + 1] = "";
    memcpy(path, text.c_str, text.size < sizeof path ? text.size : sizeof path - 1);
    uint32_t weight = shardhash_lm_optional(parser, SHARDHASH_LM_WEIGHT, 1);
    return !memcached_server_add_unix_socket_with_weight(parser->handle, path, weight) ||
           shardhash_lm_give_up(parser, "Failed to add socket: %s", path);
}

static inline bool shardhash_lm_namespace_option(shardhash_lm_parser *parser) {
    memcached_string_t text;
    if (!shardhash_lm_expect_text(parser, &text)) return false;
    if (parser->handle->shardhash_lm.namespace_length) {
        return shardhash_lm_give_up(parser, "--NAMESPACE can only be called once");
    }
    return !shardhash_lm_set_namespace(parser->handle, text.c_str, text.size) ||
           shardhash_lm_give_up(parser, "%s", memcached_last_error_message(parser->handle));
}

static inline bool shardhash_lm_hash_option(shardhash_lm_parser *parser) {
    if (!shardhash_lm_expect(parser, SHARDHASH_LM_A_HASH, NULL)) return false;
    uint32_t hash = (uint32_t)parser->in.word.meaning;
    if (parser->has_hash || shardhash_lm_set_hash(parser->handle, true, hash)) {
        return shardhash_lm_give_up(parser, "--HASH can only be set once");
    }
    return parser->has_hash = true;
}

static inline bool shardhash_lm_distribution_option(shardhash_lm_parser *parser) {
    if (!shardhash_lm_expect(parser, SHARDHASH_LM_A_DISTRIBUTION,
                             "CONSISTENT or MODULA or RANDOM")) {
        return false;
    }
    if (shardhash_lm_set_distribution(parser->handle, (uint32_t)parser->in.word.meaning)) {
        return shardhash_lm_give_up(parser, "%s", memcached_last_error_message(parser->handle));
    }
    if (!shardhash_lm_accept(parser, SHARDHASH_LM_COMMA)) return true;
    if (!shardhash_lm_expect(parser, SHARDHASH_LM_A_HASH, NULL)) return false;
    return !shardhash_lm_set_hash(parser->handle, false, (uint32_t)parser->in.word.meaning) ||
           shardhash_lm_give_up(parser, "Unable to set the hash for the DISTRIBUTION requested");
}

static inline bool shardhash_lm_number_option(shardhash_lm_parser *parser) {
    shardhash_lm_word option = parser->in.word;
    if (!shardhash_lm_expect(parser, SHARDHASH_LM_NUMBER, "NUMBER")) return false;
    int64_t number = shardhash_lm_number(&parser->in);
    if (option.role == SHARDHASH_LM_POOL_MIN) {
        parser->handle->configure.initial_pool_size = (uint32_t)number;
    } else if (option.role == SHARDHASH_LM_POOL_MAX) {
        parser->handle->configure.max_pool_size = (uint32_t)number;
    } else {
        memcached_behavior_set(parser->handle, (memcached_behavior_t)option.meaning,
                               (uint64_t)number);
    }
    return true;
}

static inline bool shardhash_lm_switch_option(shardhash_lm_parser *parser) {
    memcached_behavior_t behavior = (memcached_behavior_t)parser->in.word.meaning;
    if (!memcached_behavior_set(parser->handle, behavior, 1)) return true;
    return shardhash_lm_give_up(parser, "Could not set: %s",
                                libmemcached_string_behavior(behavior));
}

/* Only notes the file, which is read after the whole string. */
static inline bool shardhash_lm_file_option(shardhash_lm_parser *parser) {
    memcached_st *handle = parser->handle;
    memcached_string_t path;
    if (!shardhash_lm_expect_text(parser, &path)) return false;
    shardhash_lm_release(handle, handle->configure.filename);
    handle->configure.filename = path.size ? shardhash_lm_copy_text(handle, path.c_str, path.size)
                                           : NULL;
    return handle->configure.filename || shardhash_lm_give_up(parser, "Invalid filename");
}

static inline bool shardhash_lm_include(shardhash_lm_parser *parser) {
    memcached_string_t path;
    if (!shardhash_lm_expect(parser, SHARDHASH_LM_SPACE, "' '")) return false;
    if (!shardhash_lm_expect_text(parser, &path)) return false;
    bool is_read = parser->nesting < SHARDHASH_LM_MOST_NESTING &&
                   !shardhash_lm_apply_file(parser->handle, path, parser->nesting + 1);
    return is_read || shardhash_lm_give_up(parser, "Failed to parse configuration file");
}

/* Applies the statement that the word at hand starts, and stops at its last word. */
static inline bool shardhash_lm_statement(shardhash_lm_parser *parser) {
    switch (parser->in.word.role) {
    case SHARDHASH_LM_SERVER: return shardhash_lm_server_option(parser);
    case SHARDHASH_LM_SOCKET: return shardhash_lm_socket_option(parser);
    case SHARDHASH_LM_NAMESPACE: return shardhash_lm_namespace_option(parser);
    case SHARDHASH_LM_SET_HASH: return shardhash_lm_hash_option(parser);
    case SHARDHASH_LM_SET_DISTRIBUTION: return shardhash_lm_distribution_option(parser);
    case SHARDHASH_LM_SWITCH: return shardhash_lm_switch_option(parser);
    case SHARDHASH_LM_SETTING:
    case SHARDHASH_LM_POOL_MIN:
    case SHARDHASH_LM_POOL_MAX: return shardhash_lm_number_option(parser);
    case SHARDHASH_LM_CONFIGURE_FILE: return shardhash_lm_file_option(parser);
    case SHARDHASH_LM_INCLUDE: return shardhash_lm_include(parser);
    case SHARDHASH_LM_FETCH_VERSION: return parser->handle->flags.is_fetching_version = true;
    case SHARDHASH_LM_RESET: return !memcached_reset(parser->handle);
    case SHARDHASH_LM_IGNORED: return true;
    case SHARDHASH_LM_ERROR: return shardhash_lm_give_up(parser, "ERROR called directly");
    default: return shardhash_lm_syntax_error(parser, NULL);
    }
}

/* Statements apply from left to right, and have exactly one space between them. */
static inline memcached_return_t shardhash_lm_apply_text(memcached_st *handle, const char *text,
                                                         size_t length, int nesting) {
    shardhash_lm_parser parser;
    memset(&parser, 0, sizeof parser);
    parser.in.start = parser.in.text = text;
    parser.in.end = text + length;
    parser.handle = handle;
    parser.nesting = nesting;
    do {
        parser.in.wants_host = false;
        shardhash_lm_advance(&parser.in);
        if (parser.in.word.role == SHARDHASH_LM_END) return MEMCACHED_SUCCESS;
        if (!shardhash_lm_statement(&parser)) return MEMCACHED_PARSE_ERROR;
        if (shardhash_lm_accept(&parser, SHARDHASH_LM_EOF)) return MEMCACHED_SUCCESS;
    } while (shardhash_lm_expect(&parser, SHARDHASH_LM_SPACE, "end of file or ' '"));
    return MEMCACHED_PARSE_ERROR;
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
    for (char line[BUFSIZ]; fgets(line, sizeof line, file);) {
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
