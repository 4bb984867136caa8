/* A segment arrives on a synchronized connection: RFC 9293 section 3.10.7.4. */
#include "tcp/internal.h"

#define CHALLENGE_GAP_MS 100

static enum drop ack_and_drop(struct tcp_stack *stack, struct tcp *tcp, enum drop reason)
{
    tcp->ack_now = true;
    tcp_schedule(stack, tcp);
    return reason;
}

/* Limited for each connection alone: a shared limit would tell a blind attacker when a guess hit.
 */
static enum drop challenge(struct tcp_stack *stack, struct tcp *tcp, enum drop reason)
{
    if (tcp->challenged_at && stack->net->now - tcp->challenged_at < CHALLENGE_GAP_MS)
        return reason;
    tcp->challenged_at = stack->net->now;
    return ack_and_drop(stack, tcp, reason);
}

/* Answering every stray acknowledgment could go back and forth for ever. */
static enum drop refuse(struct tcp_stack *stack, struct tcp *tcp, const struct segment *segment,
                        enum drop reason)
{
    if (segment_end(segment) == segment->seq)
        return challenge(stack, tcp, reason);
    return ack_and_drop(stack, tcp, reason);
}

/* The latest segment comes again when its acknowledgment was lost. Echoing the first copy's
 * timestamp would make the peer take its whole timeout for a round trip. */
static enum drop refuse_old(struct tcp_stack *stack, struct tcp *tcp, const struct segment *segment)
{
    if (segment->has_timestamp && segment_end(segment) == tcp->receive_next)
        tcp->timestamp_recent = segment->timestamp;
    return refuse(stack, tcp, segment, DROP_OLD_SEGMENT);
}

static enum drop input_reset(struct tcp_stack *stack, struct tcp *tcp,
                             const struct segment *segment)
{
    /* RFC 1337: a reset does not cut TIME-WAIT short. */
    if (tcp->state == TCP_STATE_TIME_WAIT)
        return DROP_OLD_SEGMENT;

    /* RFC 5961 section 3.2: an in-window reset may be a blind guess, so ask the peer to confirm. */
    if (segment->seq != tcp->receive_next) {
        bool in_window =
            segment->seq - tcp->receive_acked <= tcp->receive_edge - tcp->receive_acked;

        return in_window ? challenge(stack, tcp, DROP_INEXACT_RESET) : DROP_INEXACT_RESET;
    }
    tcp_count(stack, TCP_EVENT_RESETS_RECEIVED);
    tcp_fail(stack, tcp);
    return DROP_NONE;
}

static enum drop check_segment(struct tcp_stack *stack, struct tcp *tcp,
                               const struct segment *segment)
{
    uint32_t end = segment_end(segment);

    /* RFC 5961 section 4.2. This also answers a SYN-ACK that is sent again. */
    if (UNLIKELY(segment->flags & TCP_SYN))
        return challenge(stack, tcp, DROP_UNEXPECTED_SYN);

    /* RFC 7323 section 5.3 */
    if (tcp->has_timestamps && segment->has_timestamp &&
        UNLIKELY(seq_before(segment->timestamp, tcp->timestamp_recent)))
        return refuse(stack, tcp, segment, DROP_OLD_TIMESTAMP);

    if (UNLIKELY(segment->seq != tcp->receive_next)) {
        if (seq_after(segment->seq, tcp->receive_edge))
            return refuse(stack, tcp, segment, DROP_BEYOND_WINDOW);
        if (!seq_after(end, tcp->receive_next))
            return refuse_old(stack, tcp, segment);
    }
    if (UNLIKELY(!(segment->flags & TCP_ACK)))
        return DROP_BAD_ACK;

    /* RFC 5961 section 5.2 */
    if (UNLIKELY(tcp->send_next - segment->ack > tcp_in_flight(tcp) + tcp->largest_window))
        return challenge(stack, tcp, DROP_BAD_ACK);
    return DROP_NONE;
}

OUT_OF_LINE static void drop_some_acked(struct tcp_stack *stack, struct tcp *tcp)
{
    /* Neither the SYN nor the FIN is in the stream. */
    if (!seq_after(tcp->send_unacked, tcp->send_front))
        return;

    uint32_t length = MIN(tcp->send_unacked - tcp->send_front, tcp->sending.length);

    stream_drop(&stack->net->buffers, &tcp->sending, length);
    tcp->send_front += length;
    if (!seq_after(tcp->cursor_seq, tcp->send_front))
        tcp->cursor = NULL;
}

/* A lone chunk that goes whole need not be read, and it has usually gone cold. */
static void drop_acked(struct tcp_stack *stack, struct tcp *tcp)
{
    struct chunk *chunk = tcp->sending.first;

    if (!chunk)
        return;
    if (UNLIKELY(tcp->send_unacked != tcp_send_end(tcp) || chunk != tcp->sending.last)) {
        drop_some_acked(stack, tcp);
        return;
    }
    tcp->send_front = tcp->send_unacked;
    tcp->sending.first = NULL;
    tcp->sending.length = 0;
    tcp->cursor = NULL;
    chunk_free(&stack->net->buffers, chunk);
}

void tcp_forget_acked(struct tcp_stack *stack, struct tcp *tcp)
{
    tcp->keeps_acked = false;
    drop_acked(stack, tcp);
}

/* RFC 6298 sections 3 and 5: a timer stays backed off until the round trip is measured again. Else
 * a path that has become slower than the timer would have every segment sent twice, for ever. */
static void measure_round_trip(struct tcp *tcp, const struct segment *segment, millis now)
{
    if (UNLIKELY(tcp->is_timing) && seq_after(segment->ack, tcp->timed_seq)) {
        tcp->is_timing = false;
        tcp_note_rtt(tcp, now - tcp->timed_at);
        tcp->backoff = 0;
    } else if (UNLIKELY(tcp->backoff) && tcp->has_timestamps && segment->has_timestamp) {
        tcp_note_rtt(tcp, now + tcp->timestamp_offset - segment->timestamp_echo);
        tcp->backoff = 0;
    }
}

/* What only some connections have to do about `acked` new bytes. */
OUT_OF_LINE static void follow_up_ack(struct tcp_stack *stack, struct tcp *tcp, uint32_t acked)
{
    tcp_congestion_on_ack(tcp, acked, stack->net->now);
    if (tcp->wants_room) {
        tcp->wants_room = false;
        tcp_wake(stack, tcp);
    }
    if (tcp->fin_queued && seq_after(tcp->send_unacked, tcp_send_end(tcp)))
        tcp_on_fin_acked(tcp);
}

static void take_new_ack(struct tcp_stack *stack, struct tcp *tcp, const struct segment *segment,
                         uint32_t acked)
{
    millis now = stack->net->now;

    tcp->send_unacked = segment->ack;
    tcp->acked_at = now;
    tcp->probed = false;
    tcp->resend_at = 0;
    measure_round_trip(tcp, segment, now);
    if (UNLIKELY(tcp->uses_window || tcp->wants_room || tcp->fin_queued))
        follow_up_ack(stack, tcp, acked);
    if (!tcp->keeps_acked)
        drop_acked(stack, tcp);
}

/* An old segment must not take back what a newer one offered. */
static void update_window(struct tcp *tcp, const struct segment *segment, uint32_t acked)
{
    uint32_t window = (uint32_t)segment->window << tcp->send_scale;

    if (LIKELY(acked) || seq_after(segment->seq, tcp->send_window_seq) ||
        (segment->seq == tcp->send_window_seq && (window > tcp->send_window || !window))) {
        tcp->send_window = window;
        tcp->send_window_seq = segment->seq;
        if (UNLIKELY(window > tcp->largest_window))
            tcp->largest_window = window;
    }
}

/* RFC 7323 section 4.3 */
void tcp_note_timestamp(struct tcp *tcp, const struct segment *segment)
{
    if (segment->has_timestamp && !seq_after(segment->seq, tcp->receive_acked))
        tcp->timestamp_recent = segment->timestamp;
}

void tcp_take_ack(struct tcp_stack *stack, struct tcp *tcp, const struct segment *segment)
{
    uint32_t acked = segment->ack - tcp->send_unacked;

    tcp->unanswered = 0;
    update_window(tcp, segment, acked);
    if (LIKELY(acked))
        take_new_ack(stack, tcp, segment, acked);
}

static void input_ack(struct tcp_stack *stack, struct tcp *tcp, const struct segment *segment)
{
    if (UNLIKELY(seq_before(segment->ack, tcp->send_unacked)))
        return;

    uint32_t acked = segment->ack - tcp->send_unacked;
    uint32_t old_window = tcp->send_window;

    tcp_take_ack(stack, tcp, segment);

    /* RFC 5681 section 2 */
    bool is_duplicate = !acked && tcp_in_flight(tcp) && segment_end(segment) == segment->seq &&
                        tcp->send_window <= old_window;

    if (UNLIKELY(is_duplicate || segment->sack_count || tcp->has_loss_state))
        tcp_recovery_on_ack(stack, tcp, segment, acked, is_duplicate);
    if (tcp_in_flight(tcp) || tcp_has_unsent(tcp))
        tcp_schedule(stack, tcp);
}

OUT_OF_LINE FLATTENED enum drop tcp_input_synchronized(struct tcp_stack *stack, struct tcp *tcp,
                                                       struct segment *segment)
{
    if (UNLIKELY(segment->flags & TCP_RST))
        return input_reset(stack, tcp, segment);

    enum drop drop = check_segment(stack, tcp, segment);

    if (UNLIKELY(drop) || UNLIKELY(tcp->state == TCP_STATE_TIME_WAIT))
        return drop ? drop : DROP_OLD_SEGMENT;

    tcp_note_timestamp(tcp, segment);
    input_ack(stack, tcp, segment);
    if (segment->length || (segment->flags & TCP_FIN))
        drop = tcp_receive_payload(stack, tcp, segment);
    if (UNLIKELY(tcp_is_over(tcp)))
        tcp_finish(stack, tcp);
    return drop;
}
