/* A request's content: its body without the framing, held whole so that it can be weighed, or its
 * signature checked. */
#pragma once

#include "http/body.h"

#define HTTP_MAX_CONTENT_BYTES (16U * 1024) /* that a weight reads */

/* Beside the content. It leaves room to send each byte for a weight in a chunk of its own. */
#define HTTP_MAX_FRAMING_BYTES (7 * HTTP_MAX_CONTENT_BYTES)

enum http_content_state {
    HTTP_CONTENT_AWAITED,
    HTTP_CONTENT_WHOLE,
    HTTP_CONTENT_TOO_LONG,
    HTTP_CONTENT_MISFRAMED,
    HTTP_CONTENT_UNKNOWN,  /* it was sent, but is not to be had */
    HTTP_CONTENT_UNLOGGED, /* likewise, nor are most fields: the request is from an access log */
};

struct http_content {
    enum http_content_state state;
    struct text bytes; /* if it is whole */
};

/* How much of a body has been taken. Starts zeroed. */
struct http_content_progress {
    uint32_t framed_length;
    uint32_t length;
};

/* Takes the next piece of a body that `framing` was started on, up to the body's end. Unless `room`
 * is NULL the content is copied there, and it must hold `most` bytes. Call it again only
 * after HTTP_CONTENT_AWAITED. How the body is cut into pieces does not change the result. */
enum http_content_state http_content_take(struct http_body *framing,
                                          struct http_content_progress *progress, struct text piece,
                                          size_t most, char *room);
