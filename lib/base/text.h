/* Views of bytes that someone else owns, and a bounded writer. Nothing here allocates or depends
 * on the locale. */
#pragma once

#include <string.h>

#include "base/common.h"

struct text {
    const char *bytes;
    size_t length;
};

#define TEXT(literal)   ((struct text){"" literal, sizeof(literal) - 1})
#define TEXT_ARGS(text) (int)(text).length, (text).bytes /* for "%.*s" */

static inline struct text text_of(const char *string)
{
    return (struct text){string, strlen(string)};
}

static inline struct text text_between(const char *start, const char *end)
{
    return (struct text){start, (size_t)(end - start)};
}

static inline const char *text_end(struct text text)
{
    return text.bytes + text.length;
}

/* `count` is at most the length, here and in text_skip(). */
static inline struct text text_first(struct text text, size_t count)
{
    return (struct text){text.bytes, count};
}

static inline struct text text_skip(struct text text, size_t count)
{
    return (struct text){text.bytes + count, text.length - count};
}

static inline bool text_equal(struct text a, struct text b)
{
    return a.length == b.length && (a.length == 0 || memcmp(a.bytes, b.bytes, a.length) == 0);
}

static inline bool text_starts_with(struct text text, struct text start)
{
    return text.length >= start.length && text_equal(text_first(text, start.length), start);
}

static inline char ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
}

static inline bool ascii_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* -1 if `c` is no hexadecimal digit. By table, since branches mispredict on a hash. */
static inline int ascii_hex_value(char c)
{
    static const uint8_t plus_one[UINT8_MAX + 1] = {
        ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,
        ['6'] = 7,  ['7'] = 8,  ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12,
        ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16, ['A'] = 11, ['B'] = 12,
        ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16,
    };

    return plus_one[(uint8_t)c] - 1;
}

bool text_equal_nocase(struct text a, struct text b);

/* Without the spaces and tabs at either end. */
struct text text_trim(struct text text);

/* Drops a byte order mark, and in place the zero that goes with each ASCII character in UTF-16. */
struct text text_as_ascii(char *bytes, size_t length);

/* Returns what stands before the first `separator` and leaves what follows it in `rest`. With no
 * separator, returns all and leaves nothing. */
struct text text_cut(struct text *rest, char separator);

/* Reads decimal digits and nothing else. False if there are none, or they exceed `most`. */
bool text_to_unsigned(struct text text, uint64_t most, uint64_t *number);

/* Reads exactly `count` bytes, each as two hexadecimal digits. */
bool text_to_bytes(struct text hex, void *bytes, size_t count);

/* Fills a buffer. A piece that does not fit is left out whole, and sets `overflowed`. */
struct writer {
    char *bytes;
    size_t length;
    size_t capacity;
    bool overflowed;
};

#define WRITER_ON(array) ((struct writer){.bytes = (array), .capacity = sizeof(array)})

static inline void writer_add(struct writer *writer, struct text text)
{
    if (UNLIKELY(text.length > writer->capacity - writer->length)) {
        writer->overflowed = true;
    } else if (text.length) {
        memcpy(writer->bytes + writer->length, text.bytes, text.length);
        writer->length += text.length;
    }
}

static inline void writer_add_char(struct writer *writer, char c)
{
    writer_add(writer, (struct text){&c, 1});
}

static inline struct text writer_text(const struct writer *writer)
{
    return (struct text){writer->bytes, writer->length};
}

void writer_add_unsigned(struct writer *writer, uint64_t number);

/* Two digits for each byte, in lower case. */
void writer_add_hex(struct writer *writer, struct text bytes);

/* Ends what was written with a NUL, in place of its last byte if the buffer is full. */
const char *writer_string(struct writer *writer);
