/* A layer between a connection and its owner, such as TLS. The owner goes on reading `received` and
 * appending to `sending`, and sees only its own bytes there.
 *
 * What arrives is put in `inbound`, for the layer to decode into `received`; it does not count
 * against the window, so the layer must bound it. What the owner has appended is taken back out of
 * `sending` before any of it can leave, and replaced with what the layer makes of it. */
#pragma once

#include "tcp/tcp.h"

struct tcp_filter;

struct tcp_filter_kind {
    /* Consumes `plain`, which may be empty, and appends to `outbound`. After `is_last` comes the
     * FIN. False resets the connection. */
    bool (*encode)(struct tcp_filter *filter, struct stream *plain, bool is_last);

    /* The connection has been given up, and both streams are empty. */
    void (*release)(struct tcp_filter *filter);
};

struct tcp_filter {
    const struct tcp_filter_kind *kind;
    struct tcp *tcp;
    struct stream inbound;
    struct stream outbound; /* call tcp_schedule() after appending outside encode() */

    /* Where the owner's bytes start in `sending`. The mark is good until that is acknowledged. */
    uint32_t encoded_end;
    struct stream_mark mark;
};

/* `filter` is zeroed but for its kind, and `sending` is empty. What `received` holds moves to
 * `inbound`. */
void tcp_filter_attach(struct tcp_stack *stack, struct tcp *tcp, struct tcp_filter *filter);

/* Only while `is_filtered`. */
struct tcp_filter *tcp_filter_of(const struct tcp_stack *stack, const struct tcp *tcp);

/* For a layer that cannot decode now, and has given its owner nothing yet. Parking moves `inbound`
 * to `received`, where it closes the window; unparking takes it all back. */
void tcp_filter_park(struct tcp_stack *stack, struct tcp_filter *filter);
void tcp_filter_unpark(struct tcp_stack *stack, struct tcp_filter *filter);

/* The peer has said, within the layer, that it has no more to say. Its FIN may still come. */
static inline void tcp_filter_end_input(struct tcp_filter *filter)
{
    filter->tcp->peer_closed = true;
}
