/* Recognises HTTP in streams of unknown kind, and reads the heads that the strict parser refuses as
 * a forgiving server would. Nothing read here is ever forwarded. */
#pragma once

#include "http/head.h"

#define LENIENT_MAX_METHOD_BYTES 64

/* What some bytes are the start of. */
enum opening {
    OPENING_NONE,
    OPENING_UNSURE, /* too few to tell */
    OPENING_REQUEST,
    OPENING_SIMPLE_REQUEST, /* of HTTP/0.9: one line with no version */
    OPENING_ANSWER,
    OPENING_HELLO,
    OPENING_HTTP_2,
};

/* `bytes` is not empty. Unless a message `is_due` here, a line that is not whole counts only if it
 * starts with a well-known method. */
enum opening lenient_opening(struct text bytes, bool is_due);

/* Whether `bytes` start as a status line does, for as many as there are. False if none. */
bool lenient_is_like_answer(struct text bytes);

/* The offset of the first request line or status line in `bytes`, or their length. */
size_t lenient_find_request(struct text bytes);
size_t lenient_find_answer(struct text bytes);

/* Sets the method, its kind, the target, the host and the framing, and empties the other views.
 * Leaves the fault. */
void lenient_read_request(struct text head, struct http_request *request);

/* Sets the status and the framing, as if any status had a body, and no fields. `head` is an
 * OPENING_ANSWER. */
void lenient_read_answer(struct text head, struct http_answer *answer);
