/*
 * Cuts an option string into words. At each place the longest word that fits is taken, whatever is
 * wanted there: so "md5" and "1234" can't be a host, and "localhost." is a host and a stray dot.
 */
#ifndef SHARDHASH_LM_OPTION_READER_H
#define SHARDHASH_LM_OPTION_READER_H

#include "option_words.h"

typedef struct {
    const char *start, *end;
    bool wants_host;
    /* The word at hand, and where it stands. */
    shardhash_lm_word word;
    const char *text;
    size_t length;
    /* The last option or command, which a syntax error blames for a stray character. */
    shardhash_lm_word blamed;
} shardhash_lm_reader;

#define SHARDHASH_LM_STRAY 271

/* The byte `at` bytes on from the word at hand; -1 past the end. */
static inline int shardhash_lm_peek(const shardhash_lm_reader *in, size_t at) {
    return at < (size_t)(in->end - in->text) ? (unsigned char)in->text[at] : -1;
}

static inline int shardhash_lm_capital(int c) { return c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c; }

static inline bool shardhash_lm_is_digit(int c) { return c >= '0' && c <= '9'; }

static inline bool shardhash_lm_is_alphanumeric(int c) {
    c = shardhash_lm_capital(c);
    return shardhash_lm_is_digit(c) || (c >= 'A' && c <= 'Z');
}

/* Each of the next functions gives the length of one kind of word here, or 0. */

static inline size_t shardhash_lm_spelled(const shardhash_lm_reader *in, const char *spelling) {
    size_t at = 0;
    while (spelling[at] && shardhash_lm_capital(shardhash_lm_peek(in, at)) == spelling[at]) at++;
    return spelling[at] ? 0 : at;
}

/* From one to `most` digits, after `skipped` bytes. */
static inline size_t shardhash_lm_digits(const shardhash_lm_reader *in, size_t skipped,
                                         size_t most) {
    size_t count = 0;
    while (count < most && shardhash_lm_is_digit(shardhash_lm_peek(in, skipped + count))) count++;
    return count ? skipped + count : 0;
}

static inline size_t shardhash_lm_marked_number(const shardhash_lm_reader *in, const char *mark) {
    size_t skipped = shardhash_lm_spelled(in, mark);
    return skipped ? shardhash_lm_digits(in, skipped, 5) : 0;
}

static inline size_t shardhash_lm_ip_address(const shardhash_lm_reader *in) {
    size_t at = shardhash_lm_digits(in, 0, 3);
    for (int dots = 0; at && dots < 3; dots++) {
        at = shardhash_lm_peek(in, at) == '.' ? shardhash_lm_digits(in, at + 1, 3) : 0;
    }
    return at;
}

/* Three bytes or more, with a letter or digit at each end. */
static inline size_t shardhash_lm_bare_text(const shardhash_lm_reader *in) {
    size_t length = 0;
    for (size_t at = 0;; at++) {
        int c = shardhash_lm_peek(in, at);
        if (shardhash_lm_is_alphanumeric(c)) length = at + 1;
        else if (!at || (c != '.' && c != '_' && c != '-' && c != '"')) break;
    }
    return length >= 3 ? length : 0;
}

/* A backslash hides the next byte from this search, but stays in the text. */
static inline size_t shardhash_lm_quoted_text(const shardhash_lm_reader *in) {
    size_t at = shardhash_lm_spelled(in, "\"") + shardhash_lm_spelled(in, "L\"");
    for (int c; at && (c = shardhash_lm_peek(in, at++)) >= 0;) {
        if (c == '"') return at;
        if (c == '\\' && shardhash_lm_peek(in, at++) == '\n') break;
    }
    return 0;
}

/* A whole line that starts with #, and has an end. */
static inline size_t shardhash_lm_comment(const shardhash_lm_reader *in) {
    if (*in->text != '#' || (in->text != in->start && in->text[-1] != '\n')) return 0;
    const char *end = (const char *)memchr(in->text, '\n', (size_t)(in->end - in->text));
    return end ? (size_t)(end - in->text) : 0;
}

static inline size_t shardhash_lm_unknown_option(const shardhash_lm_reader *in) {
    size_t at = shardhash_lm_spelled(in, "--");
    while (at && shardhash_lm_is_alphanumeric(shardhash_lm_peek(in, at))) at++;
    return at;
}

/* Makes this the word at hand if it is the longest so far. */
static inline void shardhash_lm_offer(shardhash_lm_reader *in, size_t length,
                                      shardhash_lm_role role, const char *name, int number) {
    shardhash_lm_word word = {NULL, role, 0, name, number};
    if (length > in->length) in->word = word, in->length = length;
}

/* Moves on to the next word. Tabs and line ends are skipped, but don't part statements. */
static inline void shardhash_lm_advance(shardhash_lm_reader *in) {
    const shardhash_lm_word end = {NULL, SHARDHASH_LM_EOF, 0, "end of file", 0};
    in->text += in->length;
    in->word = end, in->length = 0;
    for (int c; (c = shardhash_lm_peek(in, 0)) == '\t' || c == '\r' || c == '\n';) in->text++;
    if (in->text == in->end) return;

    for (const shardhash_lm_word *word = shardhash_lm_words(); word->spelling; word++) {
        size_t length = shardhash_lm_spelled(in, word->spelling);
        if (length > in->length) in->word = *word, in->length = length;
    }
    size_t digits = shardhash_lm_digits(in, 0, (size_t)-1);
    shardhash_lm_offer(in, digits, SHARDHASH_LM_NUMBER, "NUMBER", 320);
    shardhash_lm_offer(in, shardhash_lm_marked_number(in, ":"), SHARDHASH_LM_PORT, "PORT", 321);
    shardhash_lm_offer(in, shardhash_lm_marked_number(in, "/?"), SHARDHASH_LM_WEIGHT,
                       "WEIGHT_START", 322);
    shardhash_lm_offer(in, shardhash_lm_comment(in), SHARDHASH_LM_IGNORED, "COMMENT", 258);
    shardhash_lm_offer(in, shardhash_lm_unknown_option(in), SHARDHASH_LM_OTHER, "UNKNOWN_OPTION",
                       270);
    shardhash_lm_offer(in, shardhash_lm_ip_address(in), SHARDHASH_LM_HOST, "IPADDRESS", 323);
    size_t bare = shardhash_lm_bare_text(in);
    if (in->wants_host) shardhash_lm_offer(in, bare, SHARDHASH_LM_HOST, "HOSTNAME", 324);
    shardhash_lm_offer(in, bare, SHARDHASH_LM_TEXT, "STRING", 325);
    shardhash_lm_offer(in, shardhash_lm_quoted_text(in), SHARDHASH_LM_TEXT, "QUOTED_STRING", 326);
    shardhash_lm_offer(in, 1, SHARDHASH_LM_OTHER, "UNKNOWN", SHARDHASH_LM_STRAY);

    if (in->word.spelling && in->word.role >= SHARDHASH_LM_IGNORED) in->blamed = in->word;
}

/* The digits of the word at hand, as atoi reads them where long has 64 bits. */
static inline int32_t shardhash_lm_number(const shardhash_lm_reader *in) {
    int64_t number = 0;
    for (size_t at = 0; at < in->length; at++) {
        if (!shardhash_lm_is_digit(in->text[at])) continue;
        int digit = in->text[at] - '0';
        number = number > (INT64_MAX - digit) / 10 ? INT64_MAX : number * 10 + digit;
    }
    return (int32_t)number;
}

/* The word at hand, without its quotes. */
static inline memcached_string_t shardhash_lm_unquoted(const shardhash_lm_reader *in) {
    size_t quote = in->text[in->length - 1] == '"';
    memcached_string_t text = {in->text + quote, in->length - 2 * quote};
    return text;
}

#endif
