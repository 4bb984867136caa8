/* Finds where a body ends, as its bytes stream past (RFC 9112 sections 6 and 7). Holds no bytes. */
#pragma once

#include "http/head.h"

#define HTTP_MAX_CHUNK_LINE_BYTES 4096        /* a size, its extensions and the CRLF */
#define HTTP_MAX_TRAILER_BYTES    (32 * 1024) /* all trailers and the blank line */

struct http_body {
    uint64_t remaining; /* of the body or of the current chunk; scratch between chunks */
    uint32_t overhead;  /* bytes of the current chunk line or of the trailers, which are limited */
    uint8_t state;      /* zero once the body has ended */
    bool is_request;    /* whose trailers may not name a field that Spillway acts on */
    bool is_in_answer_trailers; /* or may be; a span ends where this becomes true */
};

enum http_span_kind {
    HTTP_SPAN_DATA,
    HTTP_SPAN_FRAMING, /* chunk lines and trailers */
    HTTP_SPAN_BAD,
};

struct http_span {
    enum http_span_kind kind;
    size_t length;
};

void http_body_start(struct http_body *body, const struct http_head *head, bool is_request);

/* Takes a run of one kind, at least one byte long, from the front of `bytes`. The body must not
 * have ended, and `bytes` must not be empty. */
struct http_span http_body_next(struct http_body *body, struct text bytes);

/* Steps over up to `count` bytes that cannot be seen, as far as they are known to be data. Returns
 * how many that was. */
uint64_t http_body_skip(struct http_body *body, uint64_t count);

/* Never true of HTTP_BODY_UNTIL_CLOSE. */
static inline bool http_body_ended(const struct http_body *body)
{
    return body->state == 0;
}

/* Whether no more than trailers can follow. */
bool http_body_has_all_content(const struct http_body *body);
