#include "http/lines.h"

#include "http/kinds.h"
#include "http/syntax.h"

#define CRLF_BYTES 2

static inline bool is_line_end(const char *at)
{
    return memcmp(at, "\r\n", CRLF_BYTES) == 0;
}

static inline void note_kind(struct http_lines *lines, struct http_field *field)
{
    enum http_field_kind kind = http_kind_of(field->name);

    if (kind != HTTP_FIELD_OTHER) {
        field->kind = kind;
        lines->kinds |= HTTP_KIND_BIT(kind);
        lines->known_count++;
        lines->last[kind] = field;
    }
}

/* Takes the next line off `lines->rest`. If that is blank or has no good end, says so in
 * `lines->end` and returns an empty text. */
static struct text take_line(struct http_lines *lines, const char *limit)
{
    const char *start = lines->rest;
    const char *end = http_set_skip(&http_line_set, start, limit);

    if (end == limit || (*end == '\r' && end + 1 == limit)) {
        lines->end = HTTP_LINES_CUT;
    } else if (*end != '\r' && *end != '\n') {
        lines->end = HTTP_LINES_CONTROL;
    } else if (*end == '\n' || !is_line_end(end)) {
        /* RFC 9112 section 2.2 lets a reader take a bare LF for a line end, so readers disagree. */
        lines->end = HTTP_LINES_BARE_END;
    } else {
        lines->end = HTTP_LINES_BLANK;
        lines->rest = end + CRLF_BYTES;
        return text_between(start, end);
    }
    return text_between(start, start);
}

/* `stop` is the first byte of the line that is not part of a token. */
static const char *name_fault(const char *line, const char *stop)
{
    if (http_is_blank(*stop))
        return stop == line ? "A field line is folded." /* RFC 9112 section 5.2 */
                            : "A field name has a space in it or before its colon."; /* 5.1 */
    if (*stop == ':')
        return "A field has no name.";
    if (*stop == '\r')
        return "A field line has no colon.";
    return "A field name holds a character that is not allowed.";
}

/* Goes on from `lines->rest`, whatever the lines there are like. */
OUT_OF_LINE static void split_any_fields(struct http_field *fields, struct http_lines *lines,
                                         const char *limit)
{
    for (struct text line = take_line(lines, limit); line.length; line = take_line(lines, limit)) {
        const char *colon = http_set_skip(&http_token_set, line.bytes, limit);

        if (lines->field_count == HTTP_MAX_FIELDS) {
            lines->end = HTTP_LINES_TOO_MANY;
            return;
        }
        if (*colon != ':' || colon == line.bytes) {
            lines->end = HTTP_LINES_BAD_NAME;
            lines->name_fault = name_fault(line.bytes, colon);
            return;
        }

        struct http_field *field = &fields[lines->field_count++];

        *field = (struct http_field){text_between(line.bytes, colon),
                                     text_trim(text_between(colon + 1, text_end(line))),
                                     HTTP_FIELD_OTHER};
        note_kind(lines, field);
    }
}

OUT_OF_LINE void http_lines_split(struct text bytes, struct http_field *fields,
                                  struct http_lines *lines)
{
    lines->rest = bytes.bytes;
    lines->name_fault = NULL;
    lines->field_count = lines->known_count = lines->kinds = 0;
    lines->start_line = take_line(lines, text_end(bytes));
    if (lines->start_line.length)
        split_any_fields(fields, lines, text_end(bytes));
}

#ifdef __x86_64__

/* The AVX2 pass takes plain lines only: printable ASCII, and for a field "Name: value" with no
 * other space around the value. It judges nothing. At any other line it hands over to the code
 * above, so its loop calls nothing and stays in registers. */

#define BLOCK           (2 * VECTOR_BYTES)
#define FIELDS_IN_BLOCK (BLOCK / (sizeof "a: b\r\n" - 1) + 1)

/* Walks the runs of unprintable bytes a block at a time. No load waits for the line before it, as
 * it would in a search from each line's start. */
struct walk {
    const char *block;
    uint64_t marks;          /* a bit for the start of each run in the block that is still ahead */
    uint64_t is_in_run;      /* at the block's end */
    const char *last_vector; /* stops short of the last byte, so that a mark has a byte after it */
    __m256i ones;
    __m256i past_spaces;
    __m256i low_nibbles;
};

/* Adding one leaves DEL and all above it below a space, as signed bytes. */
WITH_AVX2 static inline uint64_t unprintables_at(const struct walk *walk, const char *bytes)
{
    __m256i raised = _mm256_add_epi8(vector_at(bytes), walk->ones);

    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpgt_epi8(walk->past_spaces, raised));
}

/* False past the last block. So as not to read past the input, the last load reaches back over
 * bytes already seen. */
WITH_AVX2 static inline bool mark_block(struct walk *walk)
{
    const char *block = walk->block;
    const char *last = walk->last_vector;
    uint64_t found;

    if (LIKELY(block + VECTOR_BYTES <= last))
        found = unprintables_at(walk, block) | unprintables_at(walk, block + VECTOR_BYTES) << 32;
    else if (block < last)
        found = unprintables_at(walk, block) | unprintables_at(walk, last) << (last - block);
    else if (block < last + VECTOR_BYTES)
        found = unprintables_at(walk, last) >> (block - last);
    else
        return false;
    walk->marks = found & ~(2 * found + walk->is_in_run);
    walk->is_in_run = found >> (BLOCK - 1);
    return true;
}

/* Finds the CR of a line that starts with a printable byte. False if something else comes first, or
 * if another block is needed and `may_go_on` is not set. */
WITH_AVX2 static inline bool walk_to_line_end(struct walk *walk, bool may_go_on, const char **end)
{
    while (!walk->marks) {
        walk->block += BLOCK;
        if (UNLIKELY(!may_go_on || !mark_block(walk)))
            return false;
    }
    *end = walk->block + _tzcnt_u64(walk->marks);
    walk->marks = _blsr_u64(walk->marks);
    return LIKELY(is_line_end(*end));
}

/* http_set_strangers() for tokens, at twice the width. */
WITH_AVX2 static inline uint32_t token_strangers(const struct walk *walk, const char *bytes)
{
    __m256i rows = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)&http_token_set));
    __m256i bits = _mm256_setr_epi64x(HTTP_ROW_BITS, 0, HTTP_ROW_BITS, 0);
    __m256i vector = _mm256_lddqu_si256((const __m256i *)bytes); /* never loaded twice */
    __m256i high = _mm256_and_si256(_mm256_srli_epi16(vector, 4), walk->low_nibbles);
    __m256i members =
        _mm256_and_si256(_mm256_shuffle_epi8(rows, vector), _mm256_shuffle_epi8(bits, high));

    return _mm256_movemask_epi8(_mm256_cmpeq_epi8(members, _mm256_setzero_si256()));
}

/* The length of the token at `line`, up to a vector's worth. It holds only if the line is whole. */
WITH_AVX2 static inline size_t token_length(const struct walk *walk, const char *line)
{
    const char *last = walk->last_vector;

    if (LIKELY(line <= last))
        return _tzcnt_u32(token_strangers(walk, line));
    if (line >= last + VECTOR_BYTES || *line == '\r')
        return 0;
    return _tzcnt_u32(token_strangers(walk, last) >> (line - last));
}

/* Returns where the first line that is not a plain field starts. Names are told afterward, which
 * keeps the loop in registers and free of a branch that no predictor could learn. */
WITH_AVX2 static inline const char *take_plain_fields(struct walk *walk, const char *line,
                                                      struct http_field *fields,
                                                      struct http_lines *lines)
{
    const struct http_field *crowded = fields + HTTP_MAX_FIELDS - FIELDS_IN_BLOCK;
    struct http_field *suspects[HTTP_MAX_FIELDS];
    struct http_field *field = fields;
    size_t suspect_count = 0;

    for (const char *end;; line = end + CRLF_BYTES, field++) {
        struct text name = {line, token_length(walk, line)};

        if (!name.length || !walk_to_line_end(walk, field < crowded, &end))
            break;

        const char *value = text_end(name) + TEXT(": ").length;

        if (UNLIKELY(memcmp(text_end(name), ": ", 2) != 0 || *value == ' ' || end[-1] == ' '))
            break;
        suspects[suspect_count] = field;
        suspect_count += http_may_be_known(name);
        *field = (struct http_field){name, text_between(value, end), HTTP_FIELD_OTHER};
    }
    lines->field_count = (unsigned)(field - fields);
    lines->known_count = lines->kinds = 0;
    for (size_t i = 0; i < suspect_count; i++)
        note_kind(lines, suspects[i]);
    return line;
}

WITH_AVX2 void http_lines_split_by_vectors(struct text bytes, struct http_field *fields,
                                           struct http_lines *lines)
{
    if (UNLIKELY(bytes.length <= VECTOR_BYTES)) {
        http_lines_split(bytes, fields, lines);
        return;
    }

    struct walk walk = {
        .block = bytes.bytes,
        .last_vector = text_end(bytes) - 1 - VECTOR_BYTES,
        .ones = VECTOR_OF_BYTES(1),
        .past_spaces = VECTOR_OF_BYTES(' ' + 1),
        .low_nibbles = VECTOR_OF_BYTES(0xf),
    };
    const char *end;

    if (UNLIKELY(!mark_block(&walk) || !walk_to_line_end(&walk, true, &end) ||
                 end == bytes.bytes)) {
        http_lines_split(bytes, fields, lines);
        return;
    }
    lines->start_line = text_between(bytes.bytes, end);
    lines->name_fault = NULL;

    const char *line = take_plain_fields(&walk, end + CRLF_BYTES, fields, lines);

    if (LIKELY(line < walk.last_vector + VECTOR_BYTES && is_line_end(line))) {
        lines->end = HTTP_LINES_BLANK;
        lines->rest = line + CRLF_BYTES;
    } else {
        lines->rest = line;
        split_any_fields(fields, lines, text_end(bytes));
    }
}

#else

void http_lines_split_by_vectors(struct text bytes, struct http_field *fields,
                                 struct http_lines *lines)
{
    http_lines_split(bytes, fields, lines);
}

#endif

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
