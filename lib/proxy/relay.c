#include "proxy/relay.h"

static bool move(struct proxy *proxy, struct tcp *from, struct tcp *to, size_t length)
{
    tcp_schedule(&proxy->stack, to);
    tcp_schedule(&proxy->stack, from);
    return stream_move(proxy->buffers, &to->sending, &from->received, length);
}

static void measure(struct ticket *ticket, struct http_span span)
{
    if (ticket && span.kind == HTTP_SPAN_DATA)
        ticket->bytes += span.length;
}

static bool flows(const struct http_body *body)
{
    return !http_body_ended(body) && !body->is_in_answer_trailers;
}

static bool has_body_bytes(const struct tcp *from, const struct http_body *body)
{
    return from->received.length && flows(body);
}

enum relay_result relay_body(struct proxy *proxy, struct tcp *from, struct tcp *to,
                             struct http_body *body, size_t carried, struct ticket *ticket)
{
    enum relay_result result = RELAY_IDLE;

    while (carried || (has_body_bytes(from, body) && tcp_send_room(&proxy->stack, to))) {
        struct text front = stream_front(&from->received);
        size_t taken = carried;

        while (taken < front.length && flows(body)) {
            struct http_span span = http_body_next(body, text_skip(front, taken));

            if (UNLIKELY(span.kind == HTTP_SPAN_BAD))
                return RELAY_BAD_FRAMING;
            measure(ticket, span);
            taken += span.length;
        }
        if (UNLIKELY(!move(proxy, from, to, taken)))
            return RELAY_OUT_OF_BUFFERS;
        carried = 0;
        result = RELAY_MOVED;
    }
    return result;
}

OUT_OF_LINE enum relay_result relay_content(struct proxy *proxy, struct tcp *from, struct tcp *to,
                                            struct http_body *body, struct ticket *ticket)
{
    enum relay_result result = RELAY_IDLE;

    while (has_body_bytes(from, body) && (!to || tcp_send_room(&proxy->stack, to))) {
        struct http_span span = http_body_next(body, stream_front(&from->received));

        if (span.kind == HTTP_SPAN_BAD)
            return RELAY_BAD_FRAMING;
        measure(ticket, span);
        if (!to || span.kind == HTTP_SPAN_FRAMING)
            stream_drop(proxy->buffers, &from->received, span.length);
        else if (!move(proxy, from, to, span.length))
            return RELAY_OUT_OF_BUFFERS;
        tcp_schedule(&proxy->stack, from);
        result = RELAY_MOVED;
    }
    return result;
}

enum relay_result relay_raw(struct proxy *proxy, struct tcp *from, struct tcp *to)
{
    enum relay_result result = RELAY_IDLE;

    /* Whole chunks are relinked or merged, which cannot fail. */
    while (from->received.length && tcp_send_room(&proxy->stack, to)) {
        move(proxy, from, to, from->received.first->length);
        result = RELAY_MOVED;
    }
    return result;
}
