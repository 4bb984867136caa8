#include "http/lines.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "http/syntax.h"

struct search {
    struct http_lines *lines;
    const char *line_start;
    size_t count;
};

static inline bool stop(struct search *search, enum http_lines_end end)
{
    search->lines->end = end;
    search->lines->count = search->count;
    return false;
}

static inline bool is_line_end(const char *at)
{
    return memcmp(at, "\r\n", 2) == 0;
}

/* False once the search is over, here and in take_other_control(). */
static inline bool take_line_end(struct search *search, const char *at)
{
    if (UNLIKELY(at == search->line_start))
        return stop(search, HTTP_LINES_BLANK);
    if (UNLIKELY(search->count == HTTP_MAX_LINES))
        return stop(search, HTTP_LINES_TOO_MANY);
    search->lines->ends[search->count++] = at;
    search->line_start = at + 2;
    return true;
}

static inline bool take_other_control(struct search *search, const char *at)
{
    if (*at == '\t' || at < search->line_start)
        return true;
    /* RFC 9112 section 2.2 lets a reader take a bare LF for a line end, so readers disagree. */
    return stop(search, *at == '\r' || *at == '\n' ? HTTP_LINES_BARE_END : HTTP_LINES_CONTROL);
}

/* The loops leave out the input's last byte, so that they may always look one byte ahead. */
static inline void take_last_byte(struct search *search, const char *at)
{
    if (!http_is_control(*at) || *at == '\r' || take_other_control(search, at))
        stop(search, HTTP_LINES_CUT);
}

void http_lines_find_portably(struct text bytes, struct http_lines *lines)
{
    struct search search = {.lines = lines, .line_start = bytes.bytes};

    if (!bytes.length) {
        stop(&search, HTTP_LINES_CUT);
        return;
    }

    const char *last = text_end(bytes) - 1;

    for (const char *at = bytes.bytes; at < last; at++) {
        if (LIKELY(!http_is_control(*at)))
            continue;
        if (is_line_end(at) ? !take_line_end(&search, at) : !take_other_control(&search, at))
            return;
    }
    take_last_byte(&search, last);
}

#ifdef __x86_64__

#define WITH_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#define VECTOR    sizeof(__m256i)
#define BLOCK     (2 * VECTOR)

WITH_AVX2 static inline uint64_t controls_in_vector(const char *bytes)
{
    /* Tuning for older processors would split the usual unaligned load in two. */
    __m256i vector = _mm256_lddqu_si256((const __m256i *)bytes);
    __m256i low = _mm256_cmpeq_epi8(_mm256_min_epu8(vector, _mm256_set1_epi8(0x1f)), vector);
    __m256i del = _mm256_cmpeq_epi8(vector, _mm256_set1_epi8(0x7f));

    return (uint32_t)_mm256_movemask_epi8(_mm256_or_si256(low, del));
}

/* A bit for each control byte in a whole block. */
WITH_AVX2 static inline uint64_t controls_in_block(const char *block)
{
    return controls_in_vector(block) | controls_in_vector(block + VECTOR) << VECTOR;
}

/* The same for less than a block. So as not to read past `end`, a load reaches back over bytes
 * already seen. */
WITH_AVX2 static inline uint64_t controls_in_tail(const char *tail, const char *end)
{
    size_t length = (size_t)(end - tail);
    uint64_t last = controls_in_vector(end - VECTOR);

    if (length <= VECTOR)
        return last >> (VECTOR - length);
    return controls_in_vector(tail) | last << (length - VECTOR);
}

WITH_AVX2 static inline bool take_controls(struct search *search, const char *block, uint64_t mask)
{
    for (; mask; mask = _blsr_u64(mask)) {
        const char *at = block + _tzcnt_u64(mask);

        if (LIKELY(is_line_end(at))) {
            if (!take_line_end(search, at))
                return false;
            mask = _blsr_u64(mask); /* for the LF */
        } else if (!take_other_control(search, at)) {
            return false;
        }
    }
    return true;
}

/* No load waits for the line before it, as it would in a search from each line's start. */
WITH_AVX2 static void find_with_avx2(struct text bytes, struct http_lines *lines)
{
    struct search search = {.lines = lines, .line_start = bytes.bytes};
    const char *last = text_end(bytes) - 1;
    const char *tail = last - (bytes.length - 1) % BLOCK;

    for (const char *block = bytes.bytes; block != tail; block += BLOCK) {
        if (!take_controls(&search, block, controls_in_block(block)))
            return;
    }
    if (take_controls(&search, tail, controls_in_tail(tail, last)))
        take_last_byte(&search, last);
}

#endif

void http_lines_find(struct text bytes, struct http_lines *lines)
{
#ifdef __x86_64__
    if (LIKELY(bytes.length > VECTOR && __builtin_cpu_supports("avx2") &&
               __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"))) {
        find_with_avx2(bytes, lines);
        return;
    }
#endif
    http_lines_find_portably(bytes, lines);
}

enum scan_state {
    SCAN_LINE_START,
    SCAN_LEADING_CR,
    SCAN_IN_LINE,
};

bool http_scan(struct http_scan *scan, struct text piece)
{
    for (size_t at = 0; at < piece.length; at++) {
        if (scan->state == SCAN_IN_LINE) {
            const char *end = memchr(piece.bytes + at, '\n', piece.length - at);

            if (!end)
                break;
            at = (size_t)(end - piece.bytes);
            scan->state = SCAN_LINE_START;
        } else if (piece.bytes[at] == '\n') {
            scan->length += at + 1;
            return true;
        } else if (piece.bytes[at] == '\r' && scan->state == SCAN_LINE_START) {
            scan->state = SCAN_LEADING_CR;
        } else {
            scan->state = SCAN_IN_LINE;
        }
    }
    scan->length += piece.length;
    return false;
}
