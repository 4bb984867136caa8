/* The first pass over a head: finds its line ends, and any byte that no line may hold. */
#pragma once

#include "http/head.h"

#define HTTP_MAX_LINES (1 + HTTP_MAX_FIELDS)

/* Why the search stopped. */
enum http_lines_end {
    HTTP_LINES_BLANK, /* at the blank line */
    HTTP_LINES_CUT,   /* at the end of the input */
    HTTP_LINES_BARE_END,
    HTTP_LINES_CONTROL,
    HTTP_LINES_TOO_MANY,
};

/* The whole lines before that point. None is empty, or holds a control byte other than a tab. */
struct http_lines {
    enum http_lines_end end;
    size_t count;
    const char *ends[HTTP_MAX_LINES]; /* each line's CR */
};

/* Uses the widest vectors that this processor has. */
void http_lines_find(struct text bytes, struct http_lines *lines);

void http_lines_find_portably(struct text bytes, struct http_lines *lines);
