#include "http/lines.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "http/syntax.h"

struct search {
    struct text bytes;
    struct http_lines *lines;
    size_t line_start;
    unsigned count;
};

static inline bool stop(struct search *search, enum http_lines_end end)
{
    search->lines->end = end;
    search->lines->count = search->count;
    return false;
}

static inline bool is_line_end(struct text bytes, size_t at)
{
    return at + 2 <= bytes.length && memcmp(bytes.bytes + at, "\r\n", 2) == 0;
}

/* False once the search is over, here and in take_other_control(). */
static inline bool take_line_end(struct search *search, size_t at)
{
    if (at == search->line_start)
        return stop(search, HTTP_LINES_BLANK);
    if (UNLIKELY(search->count == HTTP_MAX_LINES))
        return stop(search, HTTP_LINES_TOO_MANY);
    search->lines->ends[search->count++] = (uint32_t)at;
    search->line_start = at + 2;
    return true;
}

static inline bool take_other_control(struct search *search, size_t at)
{
    char c = search->bytes.bytes[at];

    if (c == '\t' || at < search->line_start)
        return true;
    if (c == '\r' && at + 1 == search->bytes.length)
        return stop(search, HTTP_LINES_CUT);
    /* RFC 9112 section 2.2 lets a reader take a bare LF for a line end, so readers disagree. */
    return stop(search, c == '\r' || c == '\n' ? HTTP_LINES_BARE_END : HTTP_LINES_CONTROL);
}

void http_lines_find_portably(struct text bytes, struct http_lines *lines)
{
    struct search search = {.bytes = bytes, .lines = lines};

    for (size_t at = 0; at < bytes.length; at++) {
        if (LIKELY(!http_is_control(bytes.bytes[at])))
            continue;
        if (is_line_end(bytes, at) ? !take_line_end(&search, at) : !take_other_control(&search, at))
            return;
    }
    stop(&search, HTTP_LINES_CUT);
}

#ifdef __x86_64__

#define WITH_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#define VECTOR    sizeof(__m256i)
#define BLOCK     (2 * VECTOR)

WITH_AVX2 static inline uint64_t controls_in_vector(const char *bytes)
{
    __m256i vector = _mm256_loadu_si256((const __m256i *)bytes);
    __m256i low = _mm256_cmpeq_epi8(_mm256_min_epu8(vector, _mm256_set1_epi8(0x1f)), vector);
    __m256i del = _mm256_cmpeq_epi8(vector, _mm256_set1_epi8(0x7f));

    return (uint32_t)_mm256_movemask_epi8(_mm256_or_si256(low, del));
}

/* A bit for each control byte in the block at `offset`. So as never to read past the input, the
 * last load reaches back over bytes already seen. */
WITH_AVX2 static inline uint64_t controls_in_block(struct text bytes, size_t offset)
{
    const char *block = bytes.bytes + offset;
    size_t left = bytes.length - offset;

    if (LIKELY(left >= BLOCK))
        return controls_in_vector(block) | controls_in_vector(block + VECTOR) << VECTOR;

    uint64_t last = controls_in_vector(text_end(bytes) - VECTOR);

    if (left <= VECTOR)
        return last >> (VECTOR - left);
    return controls_in_vector(block) | last << (left - VECTOR);
}

/* No load waits for the line before it, as it would in a search from each line's start. */
WITH_AVX2 static void find_with_avx2(struct text bytes, struct http_lines *lines)
{
    struct search search = {.bytes = bytes, .lines = lines};

    for (size_t offset = 0; offset < bytes.length; offset += BLOCK) {
        for (uint64_t mask = controls_in_block(bytes, offset); mask; mask = _blsr_u64(mask)) {
            size_t at = offset + _tzcnt_u64(mask);

            if (LIKELY(is_line_end(bytes, at))) {
                if (!take_line_end(&search, at))
                    return;
                mask = _blsr_u64(mask); /* for the LF */
            } else if (!take_other_control(&search, at)) {
                return;
            }
        }
    }
    stop(&search, HTTP_LINES_CUT);
}

#endif

void http_lines_find(struct text bytes, struct http_lines *lines)
{
#ifdef __x86_64__
    if (LIKELY(bytes.length >= VECTOR && __builtin_cpu_supports("avx2") &&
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
