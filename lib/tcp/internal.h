/* What the files of the TCP endpoint share. */
#pragma once

#include "tcp/tcp.h"

#define TCP_RECEIVE_SCALE  7
#define TCP_INITIAL_WINDOW UINT16_MAX
#define TCP_TIGHT_BYTES    (8 * 1024) /* per direction, while buffers are tight */
#define TCP_LEAST_RTO_MS   200
#define TCP_INITIAL_RTO_MS 1000 /* RFC 6298 section 2.1 */
#define TCP_MOST_BYTES     (2 * 1024 * 1024)

static inline void tcp_count(struct tcp_stack *stack, enum tcp_event event)
{
    counter_add(&stack->events[event], 1);
}

static inline uint32_t tcp_in_flight(const struct tcp *tcp)
{
    return tcp->send_next - tcp->send_unacked;
}

/* The sequence number after the queued data, which is that of our FIN. */
static inline uint32_t tcp_send_end(const struct tcp *tcp)
{
    return tcp->send_front + tcp->sending.length;
}

static inline bool tcp_has_unsent(const struct tcp *tcp)
{
    return seq_before(tcp->send_next, tcp_send_end(tcp) + tcp->fin_queued);
}

/* For a segment without data. A closed window admits only its left edge, and `send_next` is past
 * that when a FIN is out or the window was taken back (RFC 9293 section 3.10.7.4). */
static inline uint32_t tcp_bare_seq(const struct tcp *tcp)
{
    return LIKELY(tcp->send_window) ? tcp->send_next : tcp->send_unacked;
}

/* Whether anything has been lost or has come out of order, in either direction. */
static inline bool tcp_is_troubled(const struct tcp *tcp)
{
    return tcp->has_loss_state | tcp->has_reordered | tcp->fin_waits;
}

static inline bool tcp_is_over(const struct tcp *tcp)
{
    return tcp->state >= TCP_STATE_TIME_WAIT;
}

/* A filter may set `peer_closed` before this. */
static inline bool tcp_expects_fin(const struct tcp *tcp)
{
    return tcp->state == TCP_STATE_ESTABLISHED || tcp->state == TCP_STATE_FIN_WAIT_1 ||
           tcp->state == TCP_STATE_FIN_WAIT_2;
}

static inline uint32_t tcp_rtt_ms(const struct tcp *tcp)
{
    return tcp->smoothed_rtt / 8;
}

static inline size_t tcp_ip_overhead(const struct flow *flow)
{
    return (address_is_v4(&flow->remote) ? 20 : 40) + sizeof(struct rte_tcp_hdr);
}

/* table.c */
bool tcp_table_init(struct tcp_stack *stack);
void tcp_table_uninit(struct tcp_stack *stack);
struct tcp *tcp_table_find(const struct tcp_stack *stack, const struct flow *flow);
struct tcp *tcp_table_find_v4(const struct tcp_stack *stack, const struct rte_ipv4_hdr *ip);
struct tcp *tcp_table_add(struct tcp_stack *stack, const struct flow *flow);
void tcp_table_remove(struct tcp_stack *stack, struct tcp *tcp);

/* filter.c, for a connection that `is_filtered`. Encoding may fail it. */
void tcp_filter_deliver(struct tcp_stack *stack, struct tcp *tcp, struct chunk *chunk);
void tcp_filter_encode(struct tcp_stack *stack, struct tcp *tcp, bool is_last);
void tcp_filter_detach(struct tcp_stack *stack, struct tcp *tcp);

/* handshake.c */
enum drop tcp_input_stranger(struct tcp_stack *stack, const struct packet *packet,
                             const struct flow *flow, struct segment *segment);
enum drop tcp_refuse(struct tcp_stack *stack, const struct packet *packet, const struct flow *flow,
                     const struct segment *segment, enum drop reason);
enum drop tcp_input_syn_sent(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment);
void tcp_send_syn(struct tcp_stack *stack, struct tcp *tcp);

/* input.c */
enum drop tcp_input_synchronized(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment);
void tcp_note_timestamp(struct tcp *tcp, const struct segment *segment);
void tcp_take_ack(struct tcp_stack *stack, struct tcp *tcp, const struct segment *segment);

/* stack.c: for any frame at all; and the same for one whose IP header net_peek_usual() gave. */
unsigned tcp_input_frame(struct tcp_stack *stack, unsigned port, struct rte_mbuf *mbuf);
unsigned tcp_input_usual_frame(struct tcp_stack *stack, unsigned port, struct rte_mbuf *mbuf,
                               const struct rte_ipv4_hdr *ip);

/* receive.c */
void tcp_receive_next(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment);
enum drop tcp_receive_payload(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment);
void tcp_discard_reordered(struct tcp_stack *stack, struct tcp *tcp);
unsigned tcp_sack_blocks(const struct tcp *tcp, struct seq_range *blocks, unsigned most);
uint32_t tcp_window_wanted(const struct tcp_stack *stack, const struct tcp *tcp);

/* output.c */
bool tcp_output(struct tcp_stack *stack, struct tcp *tcp); /* true if it has more to send now */

/* transmit.c */
bool tcp_send_first_chunk(struct tcp_stack *stack, struct tcp *tcp);
uint32_t tcp_send_range(struct tcp_stack *stack, struct tcp *tcp, uint32_t seq, uint32_t most);
void tcp_send_empty(struct tcp_stack *stack, struct tcp *tcp, uint32_t seq, uint8_t flags);
bool tcp_send_header(struct tcp_stack *stack, const struct flow *flow, const struct path *path,
                     const struct segment *segment);
void tcp_send_reply(struct tcp_stack *stack, const struct flow *flow, const struct path *path,
                    const struct segment *reply, struct segment *received);

/* recovery.c */
void tcp_recovery_on_ack(struct tcp_stack *stack, struct tcp *tcp, const struct segment *segment,
                         uint32_t acked, bool is_duplicate);
void tcp_recovery_on_probe(struct tcp_stack *stack, struct tcp *tcp);
void tcp_recovery_resend_all(struct tcp *tcp);
uint32_t tcp_recovery_pipe(const struct tcp *tcp);
struct seq_range tcp_recovery_next_lost(const struct tcp *tcp);

/* congestion.c */
void tcp_congestion_init(struct tcp *tcp);
void tcp_congestion_on_ack(struct tcp *tcp, uint32_t acked, millis now);
void tcp_congestion_on_loss(struct tcp *tcp, millis now);
void tcp_congestion_on_idle(struct tcp *tcp, millis now);

/* timers.c */
void tcp_timers_file(struct tcp_stack *stack);
void tcp_timers_run(struct tcp_stack *stack, struct tcp *tcp);
void tcp_arm_resend(struct tcp_stack *stack, struct tcp *tcp);
void tcp_arm_timeout(struct tcp_stack *stack, struct tcp *tcp);
void tcp_arm_resend_in(struct tcp_stack *stack, struct tcp *tcp, uint32_t delay_ms);
void tcp_arm_ack(struct tcp_stack *stack, struct tcp *tcp);
void tcp_arm_orphan(struct tcp_stack *stack, struct tcp *tcp);
uint32_t tcp_orphan_age_ms(const struct tcp_stack *stack, const struct tcp *tcp);
void tcp_note_rtt(struct tcp *tcp, uint32_t sample_ms);

/* close.c: after tcp_finish() or tcp_fail(), an orphan may be gone. */
void tcp_on_peer_fin(struct tcp_stack *stack, struct tcp *tcp);
void tcp_on_fin_acked(struct tcp *tcp);
void tcp_finish(struct tcp_stack *stack, struct tcp *tcp);
void tcp_fail(struct tcp_stack *stack, struct tcp *tcp);
void tcp_send_reset(struct tcp_stack *stack, struct tcp *tcp);
