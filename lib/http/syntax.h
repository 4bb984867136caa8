/* The sets of bytes in HTTP's grammar, and the comparisons that every head goes through. */
#pragma once

#ifdef __SSSE3__
#include <tmmintrin.h>
#endif

#include "base/text.h"

/* An ASCII byte is a member if the bit for its high nibble is set in the row for its low nibble,
 * which a byte shuffle looks up for sixteen bytes at once. */
struct http_set {
    uint8_t rows[16];
    bool has_non_ascii;
};

#define HTTP_ROW(is, low)                                                                          \
    (is(low) | is((low) + 0x10) << 1 | is((low) + 0x20) << 2 | is((low) + 0x30) << 3 |             \
     is((low) + 0x40) << 4 | is((low) + 0x50) << 5 | is((low) + 0x60) << 6 |                       \
     is((low) + 0x70) << 7)
#define HTTP_FOUR_ROWS(is, low)                                                                    \
    HTTP_ROW(is, low), HTTP_ROW(is, (low) + 1), HTTP_ROW(is, (low) + 2), HTTP_ROW(is, (low) + 3)
#define HTTP_ROWS(is)                                                                              \
    HTTP_FOUR_ROWS(is, 0), HTTP_FOUR_ROWS(is, 4), HTTP_FOUR_ROWS(is, 8), HTTP_FOUR_ROWS(is, 12)

#define HTTP_ROW_BITS ((int64_t)0x8040201008040201) /* byte n has the bit for high nibble n */

#define HTTP_IN_RANGE(c, first, last) ((unsigned)((c) - (first)) <= (last) - (first))

#define HTTP_IN_NAMES(c)                                                                           \
    (HTTP_IN_RANGE((c) | 0x20, 'a', 'z') || HTTP_IN_RANGE(c, '0', '9') || (c) == '-' ||            \
     (c) == '.' || (c) == '_' || (c) == '~' || (c) == '!' || (c) == '$' || (c) == '&' ||           \
     (c) == '\'' || (c) == '*' || (c) == '+')
#define HTTP_IN_TOKEN(c)                                                                           \
    (HTTP_IN_NAMES(c) || (c) == '#' || (c) == '%' || (c) == '^' || (c) == '`' || (c) == '|')
#define HTTP_IN_HOST(c)  (HTTP_IN_NAMES(c) || (c) == '(' || (c) == ')' || (c) == ';' || (c) == '=')
#define HTTP_IN_QUERY(c) (HTTP_IN_RANGE(c, '!', '~') && (c) != '#')
#define HTTP_IN_PATH(c)  (HTTP_IN_QUERY(c) && (c) != '?' && (c) != '%')
#define HTTP_IN_LINE(c)  (HTTP_IN_RANGE(c, ' ', '~') || (c) == '\t')

/* RFC 9110 section 5.5. */
static const struct http_set http_line_set = {{HTTP_ROWS(HTTP_IN_LINE)}, true};

/* RFC 9110 section 5.6.2. */
static const struct http_set http_token_set = {{HTTP_ROWS(HTTP_IN_TOKEN)}, false};

/* RFC 3986's reg-name, less "%" and ",", which servers read in different ways. */
static const struct http_set http_host_set = {{HTTP_ROWS(HTTP_IN_HOST)}, false};

/* Wider than RFC 3986, since real clients leave much unescaped. The path's has no "%". */
static const struct http_set http_path_set = {{HTTP_ROWS(HTTP_IN_PATH)}, true};
static const struct http_set http_query_set = {{HTTP_ROWS(HTTP_IN_QUERY)}, true};

static inline bool http_set_has(const struct http_set *set, char c)
{
    uint8_t byte = (uint8_t)c;

    return byte < 0x80 ? set->rows[byte & 0xf] >> (byte >> 4) & 1 : set->has_non_ascii;
}

#ifdef __SSSE3__
/* A bit for each of sixteen bytes that is not in the set. */
static inline unsigned http_set_strangers(const struct http_set *set, const char *bytes)
{
    const __m128i bits = _mm_set_epi64x(0, HTTP_ROW_BITS);
    __m128i block = _mm_loadu_si128((const __m128i *)bytes);
    __m128i high = _mm_and_si128(_mm_srli_epi16(block, 4), _mm_set1_epi8(0xf));
    __m128i rows = _mm_shuffle_epi8(_mm_loadu_si128((const __m128i *)set->rows), block);
    __m128i members = _mm_and_si128(rows, _mm_shuffle_epi8(bits, high));
    __m128i strangers = _mm_cmpeq_epi8(members, _mm_setzero_si128());

    return _mm_movemask_epi8(set->has_non_ascii ? _mm_andnot_si128(block, strangers) : strangers);
}
#endif

/* The first byte from `next` on that is not in the set, or `end`. The more that may be read, the
 * faster: where a line end is sure to stop it, pass the end of the head. */
static inline const char *http_set_skip(const struct http_set *set, const char *next,
                                        const char *end)
{
#ifdef __SSSE3__
    for (; LIKELY(end - next >= 16); next += 16) {
        unsigned strangers = http_set_strangers(set, next);

        if (LIKELY(strangers))
            return next + __builtin_ctzl(strangers);
    }
#endif
    while (next < end && http_set_has(set, *next))
        next++;
    return next;
}

/* A few ASCII bytes, of which no two share a low nibble, each filed under its own. NUL is one
 * unless another takes its place. */
struct http_stops {
    char by_nibble[16];
};

#define HTTP_STOP(c) [(c) % 16] = (c)

/* http_set_skip() for all bytes but those, at a third of the cost. */
static inline const char *http_stops_find(const struct http_stops *stops, const char *next,
                                          const char *end)
{
#ifdef __SSSE3__
    for (; LIKELY(end - next >= 16); next += 16) {
        __m128i block = _mm_loadu_si128((const __m128i *)next);
        __m128i filed = _mm_shuffle_epi8(_mm_loadu_si128((const __m128i *)stops), block);
        unsigned found = _mm_movemask_epi8(_mm_cmpeq_epi8(filed, block));

        if (LIKELY(found))
            return next + __builtin_ctzl(found);
    }
#endif
    while (next < end && stops->by_nibble[(uint8_t)*next % 16] != *next)
        next++;
    return next;
}

static inline bool http_is_token(struct text text)
{
    return text.length &&
           http_set_skip(&http_token_set, text.bytes, text_end(text)) == text_end(text);
}

/* The tab is one. */
static inline bool http_is_control(char c)
{
    return (uint8_t)c < ' ' || c == 0x7f;
}

static inline bool http_is_blank(char c)
{
    return c == ' ' || c == '\t';
}

/* ascii_lower() on eight bytes at once. Each sum carries into a byte's top bit, and no further. */
static inline uint64_t http_lower_word(uint64_t word)
{
    const uint64_t each = 0x0101010101010101;
    uint64_t ascii = word & 0x7f * each;
    uint64_t from_a = ascii + (0x80 - 'A') * each;
    uint64_t past_z = ascii + (0x7f - 'Z') * each;

    return word | (from_a & ~past_z & ~word & 0x80 * each) >> 2;
}

static inline bool http_words_equal(const char *a, const char *b, size_t size)
{
    uint64_t first = 0;
    uint64_t second = 0;

    memcpy(&first, a, size);
    memcpy(&second, b, size);
    return first == second || http_lower_word(first) == http_lower_word(second);
}

/* text_equal_nocase(), a word at a time. The last word overlaps the one before. */
static inline bool http_name_equal(struct text a, struct text b)
{
    if (LIKELY(a.length != b.length))
        return false;
    if (a.length < 4)
        return text_equal_nocase(a, b);
    if (a.length < 8)
        return http_words_equal(a.bytes, b.bytes, 4) &&
               http_words_equal(text_end(a) - 4, text_end(b) - 4, 4);
    for (size_t i = 0; i + 8 < a.length; i += 8) {
        if (!http_words_equal(a.bytes + i, b.bytes + i, 8))
            return false;
    }
    return http_words_equal(text_end(a) - 8, text_end(b) - 8, 8);
}

/* The same for a server that, like CGI, cannot tell "_" from "-". */
static inline bool http_names_are_alike(struct text a, struct text b)
{
    for (size_t i = 0; a.length == b.length && i < a.length; i++) {
        bool are_joiners =
            (a.bytes[i] == '-' || a.bytes[i] == '_') && (b.bytes[i] == '-' || b.bytes[i] == '_');

        if (!are_joiners && ascii_lower(a.bytes[i]) != ascii_lower(b.bytes[i]))
            return false;
    }
    return a.length == b.length;
}

static inline bool http_name_is_like_ours(struct text name)
{
    const struct text lead = TEXT("Spillway-");

    return name.length >= lead.length && http_names_are_alike(text_first(name, lead.length), lead);
}
