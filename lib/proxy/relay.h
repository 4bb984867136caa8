/* Moving bytes from one connection to another, no faster than the other takes them. What stays
 * behind closes the sender's window. */
#pragma once

#include "proxy/internal.h"

enum relay_result {
    RELAY_IDLE,
    RELAY_MOVED,
    RELAY_BAD_FRAMING,
    RELAY_WRONG_CONTENT, /* for its signed hash */
    RELAY_OUT_OF_BUFFERS,
};

/* Passes on a body as it is framed, after the `carried` bytes of head that stand before it. This
 * and the next add its content to the bytes of `ticket`, unless that is NULL. */
enum relay_result relay_body(struct proxy *proxy, struct tcp *from, struct tcp *to,
                             struct http_body *body, size_t carried, struct ticket *ticket);

/* relay_body() for the request of a client that `checks_body`. */
enum relay_result relay_signed_body(struct proxy *proxy, struct client *client, size_t carried);

/* Passes on a body without its chunk framing, or throws it away if `to` is NULL. */
enum relay_result relay_content(struct proxy *proxy, struct tcp *from, struct tcp *to,
                                struct http_body *body, struct ticket *ticket);

/* Those two stop where an answer's trailers begin. This goes on from there, to the body's end. */
enum relay_result relay_trailers(struct proxy *proxy, struct client *client);

enum relay_result relay_raw(struct proxy *proxy, struct tcp *from, struct tcp *to);
