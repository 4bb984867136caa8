/* Finding and repairing losses: RFC 6675 with SACK, RFC 6582 without, and a probe in the manner of
 * RFC 8985 for losses that too few acknowledgments follow.
 *
 * All three, and a timeout, come down to one rule: what the peer lacks before `lost_end` is lost,
 * and is sent again in order from `resend_next`. */
#include "tcp/internal.h"

#define DUPLICATE_THRESHOLD 3

static struct seq_range flight(const struct tcp *tcp)
{
    return (struct seq_range){tcp->send_unacked, tcp->send_next};
}

static struct seq_range awaiting_resend(const struct tcp *tcp)
{
    uint32_t start = seq_max(tcp->resend_next, tcp->send_unacked);

    return (struct seq_range){start, seq_max(start, tcp->lost_end)};
}

struct seq_range tcp_recovery_next_lost(const struct tcp *tcp)
{
    return scoreboard_first_hole(&tcp->scoreboard, awaiting_resend(tcp));
}

/* The bytes that are still in the network. */
uint32_t tcp_recovery_pipe(const struct tcp *tcp)
{
    uint32_t gone = tcp->has_sack ? scoreboard_covered(&tcp->scoreboard, flight(tcp))
                                  : (uint32_t)tcp->duplicate_acks * tcp->mss;

    if (tcp->in_recovery) {
        struct seq_range lost = awaiting_resend(tcp);

        gone += lost.end - lost.start - scoreboard_covered(&tcp->scoreboard, lost);
    }
    return tcp_in_flight(tcp) - MIN(gone, tcp_in_flight(tcp));
}

static void extend_losses(struct tcp *tcp)
{
    const struct scoreboard *board = &tcp->scoreboard;

    if (board->count)
        tcp->lost_end = seq_max(tcp->lost_end, board->ranges[board->count - 1].start);

    /* RFC 6582 section 3.2: a partial acknowledgment points at the next loss. */
    tcp->lost_end =
        seq_max(tcp->lost_end, seq_min(tcp->send_unacked + tcp->mss, tcp->recovery_end));
}

static void start_resending(struct tcp *tcp)
{
    if (!tcp->in_recovery) {
        tcp->recovery_end = tcp->send_next;
        tcp->lost_end = tcp->send_unacked;
    }
    tcp->in_recovery = true;
    tcp->has_loss_state = true;
    tcp->resend_next = tcp->send_unacked;
    tcp->resend_now = true;
    extend_losses(tcp);
}

static void start_fast_recovery(struct tcp_stack *stack, struct tcp *tcp)
{
    tcp_count(stack, TCP_EVENT_FAST_RECOVERIES);
    tcp_congestion_on_loss(tcp, stack->net->now);
    start_resending(tcp);
}

/* RFC 2018 section 8: the peer may have thrown away what it had selectively acknowledged. */
void tcp_recovery_resend_all(struct tcp *tcp)
{
    tcp->scoreboard.count = 0;
    tcp->duplicate_acks = 0;
    start_resending(tcp);
    tcp->recovery_end = tcp->send_next;
    tcp->lost_end = tcp->send_next;
}

static void take_sack_blocks(struct tcp *tcp, const struct segment *segment)
{
    scoreboard_forget_before(&tcp->scoreboard, tcp->send_unacked);
    for (size_t i = 0; i < segment->sack_count; i++) {
        uint32_t start = segment->sacks[i].start - tcp->send_unacked;
        uint32_t end = segment->sacks[i].end - tcp->send_unacked;

        /* This passes over reports of duplicates (RFC 2883), and nonsense. */
        if (start > 0 && start < end && end <= tcp_in_flight(tcp))
            scoreboard_add(&tcp->scoreboard, segment->sacks[i]);
    }
}

static void count_duplicates(struct tcp *tcp, uint32_t acked, bool is_duplicate)
{
    if (is_duplicate && tcp->duplicate_acks < UINT8_MAX)
        tcp->duplicate_acks++;
    if (acked && !tcp->in_recovery)
        tcp->duplicate_acks = 0;
    else
        tcp->duplicate_acks -= MIN(acked / tcp->mss, tcp->duplicate_acks);
}

static bool shows_loss(const struct tcp *tcp)
{
    if (!tcp->has_sack)
        return tcp->duplicate_acks >= DUPLICATE_THRESHOLD;
    return tcp->scoreboard.count >= DUPLICATE_THRESHOLD ||
           scoreboard_covered(&tcp->scoreboard, flight(tcp)) >
               (DUPLICATE_THRESHOLD - 1U) * tcp->mss;
}

OUT_OF_LINE void tcp_recovery_on_ack(struct tcp_stack *stack, struct tcp *tcp,
                                     const struct segment *segment, uint32_t acked,
                                     bool is_duplicate)
{
    bool had_islands = tcp->scoreboard.count;

    if (tcp->in_recovery && !seq_before(tcp->send_unacked, tcp->recovery_end)) {
        tcp->in_recovery = false;
        tcp->resend_now = false;
    }
    if (tcp->has_sack)
        take_sack_blocks(tcp, segment);
    else
        count_duplicates(tcp, acked, is_duplicate);

    /* The first sign of a gap, perhaps the answer to a probe, sets the short timer going. */
    if (tcp->scoreboard.count && !had_islands) {
        tcp->probed = false;
        tcp->resend_at = 0;
    }
    if (tcp->in_recovery)
        extend_losses(tcp);
    else if (shows_loss(tcp))
        start_fast_recovery(stack, tcp);
    tcp->has_loss_state = tcp->in_recovery || tcp->scoreboard.count || tcp->duplicate_acks;
}

/* Two round trips have passed with nothing new acknowledged. */
void tcp_recovery_on_probe(struct tcp_stack *stack, struct tcp *tcp)
{
    if (tcp->in_recovery) {
        start_resending(tcp);
    } else if (tcp->scoreboard.count || tcp->duplicate_acks) {
        start_fast_recovery(stack, tcp);
    } else {
        uint32_t length = MIN(tcp_in_flight(tcp), tcp->mss);

        tcp->is_timing = false;
        tcp_count(stack, TCP_EVENT_RETRANSMITS);
        tcp_send_range(stack, tcp, tcp->send_next - length, length);
    }
}
