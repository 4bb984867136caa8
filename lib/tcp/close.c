/* Ending connections: RFC 9293 section 3.6. */
#include "tcp/internal.h"

#define ORPHAN_SAMPLE 64

void tcp_on_peer_fin(struct tcp_stack *stack, struct tcp *tcp)
{
    tcp->fin_waits = false;
    tcp->peer_closed = true;
    tcp->receive_next++;
    tcp->receive_edge = seq_max(tcp->receive_edge, tcp->receive_next);
    tcp->ack_now = true;
    tcp_discard_reordered(stack, tcp);
    if (tcp->state == TCP_STATE_ESTABLISHED)
        tcp->state = TCP_STATE_CLOSE_WAIT;
    else if (tcp->state == TCP_STATE_FIN_WAIT_1)
        tcp->state = TCP_STATE_CLOSING;
    else
        tcp->state = TCP_STATE_TIME_WAIT;
    tcp_wake(stack, tcp);
}

OUT_OF_LINE void tcp_on_fin_acked(struct tcp *tcp)
{
    if (tcp->state == TCP_STATE_FIN_WAIT_1)
        tcp->state = TCP_STATE_FIN_WAIT_2;
    else if (tcp->state == TCP_STATE_CLOSING)
        tcp->state = TCP_STATE_TIME_WAIT;
    else if (tcp->state == TCP_STATE_LAST_ACK)
        tcp->state = TCP_STATE_CLOSED;
}

/* The connection has reached TIME-WAIT or CLOSED. One that we accepted is remembered for as long as
 * its cookie holds: else a late duplicate of its first segment would repeat its first request. */
OUT_OF_LINE void tcp_finish(struct tcp_stack *stack, struct tcp *tcp)
{
    tcp->resend_at = 0;
    tcp->ack_at = 0;
    tcp_discard_reordered(stack, tcp);
    if (!tcp->is_orphan) {
        tcp_wake(stack, tcp);
    } else if (tcp->state == TCP_STATE_CLOSED && !tcp->is_accepted) {
        tcp_table_remove(stack, tcp);
    } else {
        tcp->send_front = tcp_send_end(tcp);
        tcp->cursor = NULL;
        stream_clear(&stack->net->buffers, &tcp->sending);
        list_remove(&tcp->owner_link);
        list_append(&stack->lingering, &tcp->owner_link);
        tcp_arm_orphan(stack, tcp);
    }
}

/* Both streams stay for the owner: an answer may have come just before a reset. */
void tcp_fail(struct tcp_stack *stack, struct tcp *tcp)
{
    tcp->state = TCP_STATE_CLOSED;
    tcp->failed = true;
    tcp->was_cut = tcp->was_cut || !tcp->peer_closed;
    tcp->peer_closed = true;
    tcp_finish(stack, tcp);
}

void tcp_send_reset(struct tcp_stack *stack, struct tcp *tcp)
{
    if (tcp->was_established && !tcp_is_over(tcp))
        tcp_send_empty(stack, tcp, tcp_bare_seq(tcp), TCP_RST | TCP_ACK);
}

void tcp_shutdown(struct tcp_stack *stack, struct tcp *tcp)
{
    if (tcp->is_filtered)
        tcp_filter_encode(stack, tcp, true);
    if (tcp->fin_queued || tcp_is_over(tcp))
        return;
    tcp->fin_queued = true;
    if (tcp->state == TCP_STATE_ESTABLISHED)
        tcp->state = TCP_STATE_FIN_WAIT_1;
    else if (tcp->state == TCP_STATE_CLOSE_WAIT)
        tcp->state = TCP_STATE_LAST_ACK;
    tcp_schedule(stack, tcp);
}

static void disown(struct tcp_stack *stack, struct tcp *tcp)
{
    if (tcp->is_filtered)
        tcp_filter_detach(stack, tcp);
    tcp->is_orphan = true;
    tcp->is_gathering = false;
    list_remove(&tcp->owner_link);
    stream_clear(&stack->net->buffers, &tcp->received);
    if (tcp->is_accepted)
        counter_add(&stack->accepted_owned, -1);
}

OUT_OF_LINE void tcp_close(struct tcp_stack *stack, struct tcp *tcp)
{
    if (tcp->is_filtered)
        tcp_filter_encode(stack, tcp, true);
    disown(stack, tcp);
    if (tcp_is_over(tcp)) {
        tcp_finish(stack, tcp);
        return;
    }
    tcp_forget_acked(stack, tcp);
    tcp_shutdown(stack, tcp);
    tcp_schedule(stack, tcp);
    list_append(&stack->finishing, &tcp->owner_link);
    tcp_arm_orphan(stack, tcp);
}

OUT_OF_LINE void tcp_abort(struct tcp_stack *stack, struct tcp *tcp)
{
    tcp_send_reset(stack, tcp);
    disown(stack, tcp);
    tcp_fail(stack, tcp);
}

void tcp_take_over_sending(struct tcp *tcp, struct tcp *from)
{
    tcp->sending = from->sending;
    from->send_front = tcp_send_end(from);
    from->sending = (struct stream){0};
    from->cursor = NULL;
}

bool tcp_stack_is_delivering(const struct tcp_stack *stack)
{
    for (struct list *link = stack->finishing.next; link != &stack->finishing; link = link->next) {
        if (tcp_has_undelivered(CONTAINER_OF(link, struct tcp, owner_link)))
            return true;
    }
    return false;
}

bool tcp_stack_evict_orphan(struct tcp_stack *stack, uint32_t grace_ms)
{
    for (int i = 0; i < ORPHAN_SAMPLE && !list_is_empty(&stack->finishing); i++) {
        struct tcp *tcp = CONTAINER_OF(list_shift(&stack->finishing), struct tcp, owner_link);

        list_append(&stack->finishing, &tcp->owner_link);
        if (tcp_held_buffers(tcp) && tcp_orphan_age_ms(stack, tcp) >= grace_ms) {
            tcp_send_reset(stack, tcp);
            tcp_fail(stack, tcp);
            return true;
        }
    }
    return false;
}
