#include "tcp/filter.h"

#include "tcp/internal.h"

/* Beside the slots, which spares the room in every other connection. */
static struct tcp_filter **place_of(const struct tcp_stack *stack, const struct tcp *tcp)
{
    return &stack->filters[(size_t)((const char *)tcp - stack->slots) / stack->setup.slot_bytes];
}

struct tcp_filter *tcp_filter_of(const struct tcp_stack *stack, const struct tcp *tcp)
{
    return *place_of(stack, tcp);
}

void tcp_filter_attach(struct tcp_stack *stack, struct tcp *tcp, struct tcp_filter *filter)
{
    *place_of(stack, tcp) = filter;
    tcp->is_filtered = true;
    filter->tcp = tcp;
    filter->encoded_end = tcp_send_end(tcp);
    tcp_filter_unpark(stack, filter);
}

void tcp_filter_park(struct tcp_stack *stack, struct tcp_filter *filter)
{
    stream_move(&stack->net->buffers, &filter->tcp->received, &filter->inbound,
                filter->inbound.length);
}

void tcp_filter_unpark(struct tcp_stack *stack, struct tcp_filter *filter)
{
    tcp_filter_park(stack, filter);
    filter->inbound = filter->tcp->received;
    filter->tcp->received = (struct stream){0};
}

OUT_OF_LINE void tcp_filter_deliver(struct tcp_stack *stack, struct tcp *tcp, struct chunk *chunk)
{
    stream_push(&stack->net->buffers, &tcp_filter_of(stack, tcp)->inbound, chunk);
}

static bool take_back_plain(struct buffers *buffers, struct tcp_filter *filter,
                            struct stream *plain)
{
    struct tcp *tcp = filter->tcp;
    uint32_t encoded = filter->encoded_end - tcp->send_front;

    if (encoded)
        return stream_cut(buffers, &tcp->sending, filter->mark, encoded, plain);
    tcp->cursor = NULL;
    return stream_move(buffers, plain, &tcp->sending, tcp->sending.length);
}

OUT_OF_LINE void tcp_filter_encode(struct tcp_stack *stack, struct tcp *tcp, bool is_last)
{
    struct tcp_filter *filter = tcp_filter_of(stack, tcp);
    struct buffers *buffers = &stack->net->buffers;
    struct stream plain = {0};

    if (tcp->fin_queued || tcp_is_over(tcp))
        return;
    if (filter->encoded_end == tcp_send_end(tcp) && !filter->outbound.length && !is_last)
        return;
    if (take_back_plain(buffers, filter, &plain) && filter->kind->encode(filter, &plain, is_last)) {
        stream_move(buffers, &tcp->sending, &filter->outbound, filter->outbound.length);
        filter->encoded_end = tcp_send_end(tcp);
        filter->mark = stream_mark_end(&tcp->sending);
        return;
    }
    stream_clear(buffers, &plain);
    tcp_send_reset(stack, tcp);
    tcp_fail(stack, tcp);
}

OUT_OF_LINE void tcp_filter_detach(struct tcp_stack *stack, struct tcp *tcp)
{
    struct tcp_filter *filter = tcp_filter_of(stack, tcp);

    tcp->is_filtered = false;
    stream_clear(&stack->net->buffers, &filter->inbound);
    stream_clear(&stack->net->buffers, &filter->outbound);
    filter->kind->release(filter);
}
