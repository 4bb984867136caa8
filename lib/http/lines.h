/* The pass over a head's bytes: splits them into a start line and fields, and finds any byte that
 * does not belong where it is. */
#pragma once

#include "base/avx2.h"
#include "http/head.h"

/* Why the pass stopped. */
enum http_lines_end {
    HTTP_LINES_BLANK, /* at the blank line */
    HTTP_LINES_CUT,   /* at the end of the input */
    HTTP_LINES_BARE_END,
    HTTP_LINES_CONTROL,
    HTTP_LINES_BAD_NAME,
    HTTP_LINES_TOO_MANY,
};

/* The whole lines before that point. None is empty, or holds a control byte other than a tab. */
struct http_lines {
    enum http_lines_end end;
    struct text start_line; /* without its CRLF; empty if there is no whole line */
    const char *rest;       /* what follows the last line that was read */
    const char *name_fault; /* a constant sentence for HTTP_LINES_BAD_NAME, else NULL */
    unsigned field_count;
    unsigned known_count;                            /* all but those of HTTP_FIELD_OTHER */
    unsigned kinds;                                  /* HTTP_KIND_BIT of each known field */
    const struct http_field *last[HTTP_FIELD_KINDS]; /* of each of those kinds */
};

static inline bool http_lines_repeat_a_kind(const struct http_lines *lines)
{
    return (unsigned)__builtin_popcount(lines->kinds) != lines->known_count;
}

/* `fields` has room for HTTP_MAX_FIELDS. */
void http_lines_split(struct text bytes, struct http_field *fields, struct http_lines *lines);

/* The same, and faster, if cpu_has_avx2(). */
WITH_AVX2 void http_lines_split_by_vectors(struct text bytes, struct http_field *fields,
                                           struct http_lines *lines);
