/* A request's content: its body without the framing, held whole so that it can be weighed. */
#pragma once

#include "http/body.h"

#define HTTP_MAX_CONTENT_BYTES (16U * 1024)

/* With its framing, which leaves room to send each byte in a chunk of its own. */
#define HTTP_MAX_FRAMED_CONTENT_BYTES (8 * HTTP_MAX_CONTENT_BYTES)

enum http_content_state {
    HTTP_CONTENT_AWAITED,
    HTTP_CONTENT_WHOLE,
    HTTP_CONTENT_TOO_LONG,
    HTTP_CONTENT_MISFRAMED,
    HTTP_CONTENT_UNKNOWN, /* it was sent, but a log or a capture does not have it */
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
 * is NULL the content is copied there, and it must hold HTTP_MAX_CONTENT_BYTES. Call it again only
 * after HTTP_CONTENT_AWAITED. How the body is cut into pieces does not change the result. */
enum http_content_state http_content_take(struct http_body *framing,
                                          struct http_content_progress *progress, struct text piece,
                                          char *room);
