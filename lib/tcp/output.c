/* Deciding what a connection sends, and when. */
#include "net/output.h"
#include "tcp/internal.h"

#define SEGMENTS_PER_TURN 32 /* then the other connections have theirs */
#define LEAST_SEND_QUEUE  (32 * 1024)

static uint32_t congestion_room(const struct tcp *tcp)
{
    uint32_t pipe = UNLIKELY(tcp->has_loss_state) ? tcp_recovery_pipe(tcp) : tcp_in_flight(tcp);

    return tcp->congestion_window > pipe ? tcp->congestion_window - pipe : 0;
}

OUT_OF_LINE static bool resend_lost(struct tcp_stack *stack, struct tcp *tcp, struct seq_range lost)
{
    if (!tcp->resend_now && congestion_room(tcp) < MIN(lost.end - lost.start, tcp->mss))
        return false;
    tcp->resend_now = false;
    tcp->is_timing = false; /* Karn: its acknowledgment would be ambiguous */
    tcp->resend_next = lost.start + tcp_send_range(stack, tcp, lost.start, lost.end - lost.start);
    if (lost.start == tcp->send_unacked)
        tcp->resend_at = 0;
    tcp_count(stack, TCP_EVENT_RETRANSMITS);
    return true;
}

/* How many new sequence numbers may go now. A FIN needs no window. */
static uint32_t sendable(const struct tcp *tcp)
{
    uint32_t unsent = tcp_send_end(tcp) - tcp->send_next;
    uint32_t in_flight = tcp_in_flight(tcp);

    if ((int32_t)unsent <= 0)
        return unsent == 0 && tcp->fin_queued;

    uint32_t window = tcp->send_window > in_flight ? tcp->send_window - in_flight : 0;
    uint32_t room = MIN(window, congestion_room(tcp));

    if (room >= unsent)
        return unsent + tcp->fin_queued;

    /* RFC 9293 section 3.8.6.2.1: while an acknowledgment is due, wait for more than a sliver. */
    return room >= tcp->mss || !in_flight ? room : 0;
}

/* One sample for each tick of the clock is plenty. */
static void start_timing(struct tcp *tcp, millis now)
{
    if (UNLIKELY(tcp->timed_at != now) && !tcp->is_timing) {
        tcp->is_timing = true;
        tcp->timed_seq = tcp->send_next;
        tcp->timed_at = now;
    }
}

static bool send_new(struct tcp_stack *stack, struct tcp *tcp)
{
    millis now = stack->net->now;

    if (!tcp_in_flight(tcp) && UNLIKELY(now - tcp->acked_at > TCP_LEAST_RTO_MS))
        tcp_congestion_on_idle(tcp, now);

    uint32_t most = sendable(tcp);

    if (!most)
        return false;
    if (UNLIKELY(tcp->resend_at) && !tcp_in_flight(tcp)) {
        tcp->resend_at = 0; /* it was timing window probes */
        tcp->backoff = 0;
    }
    start_timing(tcp, now);
    tcp->send_next += tcp_send_range(stack, tcp, tcp->send_next, most);
    return true;
}

static bool send_one(struct tcp_stack *stack, struct tcp *tcp)
{
    if (UNLIKELY(tcp->in_recovery)) {
        struct seq_range lost = tcp_recovery_next_lost(tcp);

        if (lost.start != lost.end)
            return resend_lost(stack, tcp, lost);
    }
    return tcp_has_unsent(tcp) && send_new(stack, tcp);
}

/* Worth a segment of its own once the peer has used up half of what we would offer now. */
static bool window_has_opened(const struct tcp_stack *stack, const struct tcp *tcp)
{
    uint32_t offered = tcp->receive_edge - tcp->receive_next;

    return offered < TCP_INITIAL_WINDOW / 2 && !tcp->peer_closed &&
           offered < tcp_window_wanted(stack, tcp) / 2;
}

static bool is_ack_due(const struct tcp_stack *stack, const struct tcp *tcp)
{
    uint32_t unacked = tcp->receive_next - tcp->receive_acked;

    /* RFC 9293 section 3.8.6.3: at least every second full segment. */
    return tcp->ack_now || unacked > (tcp->ack_may_wait ? tcp->mss : 0U) ||
           window_has_opened(stack, tcp);
}

static void delay_ack(struct tcp_stack *stack, struct tcp *tcp)
{
    if (tcp->receive_next != tcp->receive_acked && !tcp->ack_at)
        tcp_arm_ack(stack, tcp);
}

/* True if it stopped only to be fair, or for want of room in the outbox. */
static bool send_data(struct tcp_stack *stack, struct tcp *tcp)
{
    for (int sent = 0; tcp_has_unsent(tcp) || UNLIKELY(tcp->in_recovery); sent++) {
        if (sent == SEGMENTS_PER_TURN || !net_has_room(stack->net, &tcp->path))
            return true;
        if (!send_one(stack, tcp))
            break;
    }
    return false;
}

OUT_OF_LINE FLATTENED static bool output_any(struct tcp_stack *stack, struct tcp *tcp)
{
    if (UNLIKELY(tcp->is_filtered))
        tcp_filter_encode(stack, tcp, false);
    if (UNLIKELY(tcp->state == TCP_STATE_CLOSED))
        return false;
    if (UNLIKELY(!net_has_room(stack->net, &tcp->path)))
        return true;
    if (UNLIKELY(tcp->state == TCP_STATE_SYN_SENT)) {
        if (tcp->resend_now)
            tcp_send_syn(stack, tcp);
        tcp->resend_now = false;
        return false;
    }

    bool has_more = send_data(stack, tcp);

    tcp->uses_window = 2 * tcp_in_flight(tcp) >= tcp->congestion_window;
    if (!tcp->resend_at && (tcp_in_flight(tcp) || tcp_has_unsent(tcp)))
        tcp_arm_resend(stack, tcp);
    if (is_ack_due(stack, tcp))
        tcp_send_empty(stack, tcp, tcp_bare_seq(tcp), TCP_ACK);
    else
        delay_ack(stack, tcp);
    return has_more;
}

static bool is_at_rest(const struct tcp *tcp)
{
    return tcp->state == TCP_STATE_ESTABLISHED && !tcp->is_filtered && !tcp_is_troubled(tcp) &&
           !tcp_in_flight(tcp);
}

static bool has_lone_chunk(const struct tcp *tcp, millis now)
{
    struct chunk *chunk = tcp->sending.first;
    uint32_t length = tcp->sending.length;

    return chunk && chunk == tcp->sending.last && tcp->send_front == tcp->send_next &&
           !(tcp->resend_at | tcp->backoff) && length <= tcp->mss && length <= tcp->send_window &&
           now - tcp->acked_at <= TCP_LEAST_RTO_MS;
}

/* What output_any() comes to for a whole message in one chunk, on a connection at rest. False, with
 * nothing done, for anything else. */
static bool send_lone_chunk(struct tcp_stack *stack, struct tcp *tcp)
{
    if (UNLIKELY(!has_lone_chunk(tcp, stack->net->now) || !tcp_send_first_chunk(stack, tcp)))
        return false;
    start_timing(tcp, stack->net->now);
    tcp->send_next += tcp->sending.length;
    tcp->uses_window = 2 * tcp->sending.length >= tcp->congestion_window;
    tcp_arm_timeout(stack, tcp);
    return true;
}

OUT_OF_LINE FLATTENED void tcp_push(struct tcp_stack *stack, struct tcp *tcp)
{
    if (UNLIKELY(!is_at_rest(tcp) || !send_lone_chunk(stack, tcp)))
        tcp_schedule(stack, tcp);
}

/* Requests and answers mostly take turns, which leaves a connection nothing to send, or one chunk.
 */
bool tcp_output(struct tcp_stack *stack, struct tcp *tcp)
{
    if (UNLIKELY(!is_at_rest(tcp)))
        return output_any(stack, tcp);
    if (!tcp->sending.length && !is_ack_due(stack, tcp)) {
        tcp->uses_window = false;
        delay_ack(stack, tcp);
        return false;
    }
    return !send_lone_chunk(stack, tcp) && output_any(stack, tcp);
}

/* Twice the window keeps the path full while the owner refills. */
size_t tcp_send_room(const struct tcp_stack *stack, struct tcp *tcp)
{
    size_t limit = MAX(2 * (size_t)MIN(tcp->congestion_window, tcp->send_window), LEAST_SEND_QUEUE);
    size_t queued = tcp_send_end(tcp) - seq_max(tcp->send_unacked, tcp->send_front);

    limit = buffers_are_tight(&stack->net->buffers) ? TCP_TIGHT_BYTES : MIN(limit, TCP_MOST_BYTES);
    if (LIKELY(queued < limit))
        return limit - queued;
    tcp->wants_room = true;
    return 0;
}
