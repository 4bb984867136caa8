/* A connection has one timer, which serves three deadlines.
 *
 * resend_at  Set while anything is unacknowledged or unsent, and begun again by each new
 *            acknowledgment. It sends a SYN again, or probes for a loss (once), or times out and
 *            sends everything again, or probes a closed window. A peer that answers none of
 *            MOST_UNANSWERED of these is given up.
 * ack_at     Set when an acknowledgment may wait; cleared by any segment that we send.
 * deadline   The owner's. An orphan's ends its TIME-WAIT, or a close that makes no progress.
 *
 * Most deadlines are cleared again within the millisecond. So setting one only notes its connection
 * as unfiled, and the wheel learns of those that are left when the clock next ticks. A timer is
 * put off then too, while its connection is in the cache. Clearing a deadline touches no list, so a
 * timer may fire with nothing due. */
#include "tcp/cookie.h"
#include "tcp/internal.h"

#define ACK_DELAY_MS    40
#define MOST_RTO_MS     30000
#define MOST_BACKOFF    8
#define MOST_UNANSWERED 9
#define GAP_SLACK_MS    2  /* for the clock's grain, when a gap is known */
#define TAIL_SLACK_MS   10 /* when there may be no loss at all */
#define ORPHAN_MS       60000
#define TIME_WAIT_MS    60000

static void file(struct tcp_stack *stack, struct tcp *tcp)
{
    millis soonest = tcp->deadline;

    if (tcp->resend_at && (!soonest || millis_before(tcp->resend_at, soonest)))
        soonest = tcp->resend_at;
    if (tcp->ack_at && (!soonest || millis_before(tcp->ack_at, soonest)))
        soonest = tcp->ack_at;
    if (soonest)
        wheel_set(&stack->wheel, &tcp->timer, soonest);
}

/* A slot may have been freed or used again since it was noted. */
OUT_OF_LINE void tcp_timers_file(struct tcp_stack *stack)
{
    for (uint32_t i = 0; i < stack->unfiled_count; i++) {
        struct tcp *tcp = stack->unfiled[i];

        tcp->is_unfiled = false;
        if (tcp->state != TCP_STATE_FREE)
            file(stack, tcp);
    }
    stack->unfiled_count = 0;
}

OUT_OF_LINE static void note_unfiled(struct tcp_stack *stack, struct tcp *tcp)
{
    if (UNLIKELY(stack->unfiled_count == TCP_MOST_UNFILED))
        tcp_timers_file(stack);
    tcp->is_unfiled = true;
    stack->unfiled[stack->unfiled_count++] = tcp;
}

static void arm(struct tcp_stack *stack, struct tcp *tcp, millis *deadline, uint32_t delay_ms)
{
    millis due = stack->net->now + delay_ms;

    *deadline = due + !due;
    if (UNLIKELY(!tcp->is_unfiled))
        note_unfiled(stack, tcp);
}

/* RFC 6298 section 2 */
OUT_OF_LINE void tcp_note_rtt(struct tcp *tcp, uint32_t sample_ms)
{
    uint32_t sample = MIN(sample_ms, MOST_RTO_MS) * 8;
    uint32_t error = MAX(sample, tcp->smoothed_rtt) - MIN(sample, tcp->smoothed_rtt);

    tcp->rtt_variation = tcp->has_rtt ? (3 * tcp->rtt_variation + error) / 4 : sample / 2;
    tcp->smoothed_rtt = tcp->has_rtt ? (7 * tcp->smoothed_rtt + sample) / 8 : sample;
    tcp->has_rtt = true;

    /* The floor is on the margin, as in Linux, so that it covers a delayed acknowledgment. */
    uint32_t margin_ms = MAX(4 * tcp->rtt_variation / 8, TCP_LEAST_RTO_MS);

    tcp->rto_ms = (uint16_t)MIN(tcp_rtt_ms(tcp) + margin_ms, MOST_RTO_MS);
}

/* A lone segment is not probed for: its acknowledgment may be delayed nearly as long as the RTO. */
static bool may_probe(const struct tcp *tcp)
{
    return (tcp_in_flight(tcp) > tcp->mss || tcp->has_loss_state) && tcp->has_rtt && !tcp->probed &&
           !tcp->backoff;
}

void tcp_arm_resend_in(struct tcp_stack *stack, struct tcp *tcp, uint32_t delay_ms)
{
    tcp->resend_is_probe = false;
    arm(stack, tcp, &tcp->resend_at, delay_ms);
}

void tcp_arm_resend(struct tcp_stack *stack, struct tcp *tcp)
{
    uint32_t delay_ms = MIN((uint32_t)tcp->rto_ms << tcp->backoff, MOST_RTO_MS);

    tcp->resend_is_probe = may_probe(tcp);
    if (tcp->resend_is_probe)
        delay_ms = MIN(delay_ms,
                       2 * tcp_rtt_ms(tcp) + (tcp->has_loss_state ? GAP_SLACK_MS : TAIL_SLACK_MS));
    arm(stack, tcp, &tcp->resend_at, delay_ms);
}

/* What tcp_arm_resend() comes to for a lone segment, with no backoff. */
void tcp_arm_timeout(struct tcp_stack *stack, struct tcp *tcp)
{
    tcp_arm_resend_in(stack, tcp, tcp->rto_ms);
}

void tcp_arm_ack(struct tcp_stack *stack, struct tcp *tcp)
{
    arm(stack, tcp, &tcp->ack_at, ACK_DELAY_MS);
}

void tcp_set_deadline(struct tcp_stack *stack, struct tcp *tcp, uint32_t delay_ms)
{
    tcp->deadline_passed = false;
    arm(stack, tcp, &tcp->deadline, delay_ms);
}

void tcp_arm_orphan(struct tcp_stack *stack, struct tcp *tcp)
{
    uint32_t delay_ms = ORPHAN_MS;

    if (tcp_is_over(tcp))
        delay_ms = tcp->state == TCP_STATE_TIME_WAIT ? TIME_WAIT_MS : COOKIE_LIFETIME_MS;
    tcp_set_deadline(stack, tcp, delay_ms);
}

/* Of one that is still closing. It starts again whenever progress earns it more time. */
uint32_t tcp_orphan_age_ms(const struct tcp_stack *stack, const struct tcp *tcp)
{
    return stack->net->now - (tcp->deadline - ORPHAN_MS);
}

static void time_out(struct tcp_stack *stack, struct tcp *tcp)
{
    if (tcp->state == TCP_STATE_SYN_SENT) {
        tcp_count(stack, TCP_EVENT_RETRANSMITS);
    } else if (tcp_in_flight(tcp)) {
        tcp_count(stack, TCP_EVENT_TIMEOUTS);
        if (!tcp->in_recovery)
            tcp_congestion_on_loss(tcp, stack->net->now);
        tcp->congestion_window = tcp->mss;
        tcp_recovery_resend_all(tcp);
    } else if (!tcp->send_window) {
        /* An old sequence number draws an acknowledgment, and with it the window. */
        tcp_count(stack, TCP_EVENT_WINDOW_PROBES);
        tcp_send_empty(stack, tcp, tcp->send_unacked - 1, TCP_ACK);
    }
    tcp->backoff = MIN(tcp->backoff + 1, MOST_BACKOFF);
}

/* False if that was the end of the connection. */
static bool run_resend(struct tcp_stack *stack, struct tcp *tcp)
{
    bool is_connecting = tcp->state == TCP_STATE_SYN_SENT;

    if (is_connecting)
        tcp->resend_now = true;
    tcp_schedule(stack, tcp);
    if (is_connecting && !tcp_in_flight(tcp))
        return true;
    if (tcp->resend_is_probe) {
        tcp->probed = true;
        tcp_recovery_on_probe(stack, tcp);
        return true;
    }
    if (tcp->unanswered++ < MOST_UNANSWERED) {
        time_out(stack, tcp);
        return true;
    }
    tcp_count(stack, TCP_EVENT_GAVE_UP);
    tcp_send_reset(stack, tcp);
    tcp_fail(stack, tcp);
    return false;
}

/* False if that was the end of the connection. */
static bool run_deadline(struct tcp_stack *stack, struct tcp *tcp)
{
    uint32_t stalled_ms = stack->net->now - tcp->acked_at;

    if (!tcp->is_orphan) {
        tcp->deadline_passed = true;
        tcp_wake(stack, tcp);
        return true;
    }
    if (!tcp_is_over(tcp) && stalled_ms < ORPHAN_MS) {
        tcp_set_deadline(stack, tcp, ORPHAN_MS - stalled_ms);
        return true;
    }
    tcp_send_reset(stack, tcp);
    tcp_table_remove(stack, tcp);
    return false;
}

/* Clears a deadline that is due, and keeps the timer going for one that is not. */
static bool take_if_due(struct tcp_stack *stack, struct tcp *tcp, millis *deadline)
{
    if (!*deadline)
        return false;
    if (millis_before(stack->net->now, *deadline)) {
        wheel_arm(&stack->wheel, &tcp->timer, *deadline);
        return false;
    }
    *deadline = 0;
    return true;
}

void tcp_timers_run(struct tcp_stack *stack, struct tcp *tcp)
{
    if (take_if_due(stack, tcp, &tcp->deadline) && !run_deadline(stack, tcp))
        return;
    if (take_if_due(stack, tcp, &tcp->resend_at) && !run_resend(stack, tcp))
        return;
    if (take_if_due(stack, tcp, &tcp->ack_at)) {
        tcp->ack_now = true;
        tcp_schedule(stack, tcp);
    }
}
