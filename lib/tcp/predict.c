/* Header prediction. Most segments are the next in order, and bring news to a connection on which
 * nothing is amiss. They need only a short run of checks. Any other is left to stack.c. */
#include "net/checksum.h"
#include "tcp/internal.h"

/* A segment whose IP header has been read. */
struct sighting {
    struct tcp *tcp; /* NULL if there is no such segment or connection */
    uint8_t *header;
    uint32_t length;    /* with the payload */
    uint64_t addresses; /* their part of the checksum */
};

/* IPv6, or a VLAN. */
OUT_OF_LINE FLATTENED static struct sighting sight_unusual(const struct tcp_stack *stack,
                                                           unsigned port, struct rte_mbuf *mbuf)
{
    struct packet packet;
    struct flow flow;

    if (!net_peek_segment(stack->net, port, mbuf, &packet) || !segment_read_flow(&packet, &flow))
        return (struct sighting){0};
    return (struct sighting){tcp_table_find(stack, &flow), packet.payload, packet.length,
                             checksum_addresses(&flow.remote, &flow.local, packet.is_v4)};
}

static struct sighting sight_usual(const struct tcp_stack *stack, const struct rte_ipv4_hdr *ip)
{
    const struct rte_tcp_hdr *header = (const void *)(ip + 1);

    if (UNLIKELY((header->tcp_flags & ~TCP_PSH) != TCP_ACK))
        return (struct sighting){0};
    return (struct sighting){tcp_table_find_v4(stack, ip), (uint8_t *)header,
                             be16toh(ip->total_length) - (uint32_t)sizeof *ip,
                             (uint64_t)ip->src_addr + ip->dst_addr};
}

static bool is_calm(const struct tcp *tcp)
{
    return tcp->state == TCP_STATE_ESTABLISHED && !tcp_is_troubled(tcp);
}

static bool checksum_holds(const struct sighting *sighting, const struct rte_mbuf *mbuf)
{
    if (net_device_has_verified(mbuf))
        return true;

    uint64_t sum = checksum_pseudo_header(sighting->addresses, IPPROTO_TCP, sighting->length);

    return checksum_verifies(sum + checksum_sum(sighting->header, sighting->length));
}

static bool is_predicted(const struct tcp_stack *stack, const struct tcp *tcp,
                         const struct segment *segment)
{
    uint32_t acked = segment->ack - tcp->send_unacked;

    return segment->seq == tcp->receive_next && acked <= tcp_in_flight(tcp) &&
           segment->length <= tcp->receive_edge - segment->seq && (acked | segment->length) &&
           !(segment->has_timestamp && seq_before(segment->timestamp, tcp->timestamp_recent)) &&
           !buffers_are_low(&stack->net->buffers);
}

/* See tcp_stack_offer(). An established connection is no orphan. */
static bool is_fresh(const struct tcp *tcp, const struct segment *segment)
{
    uint32_t end = segment->seq + segment->length;

    return !tcp->received.first && !tcp->is_filtered && tcp->send_unacked == tcp_send_end(tcp) &&
           end - tcp->receive_acked <= tcp->mss &&
           tcp->receive_edge - end >= TCP_INITIAL_WINDOW / 2;
}

/* What tcp_input_synchronized() comes to. Returns the connection if it is fresh. */
static struct tcp *take(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment)
{
    struct buffers *buffers = &stack->net->buffers;

    tcp_note_timestamp(tcp, segment);
    tcp_take_ack(stack, tcp, segment);
    if (LIKELY(segment->length && is_fresh(tcp, segment))) {
        tcp->receive_next = segment->seq + segment->length;
        stream_start(&tcp->received,
                     chunk_adopt(buffers, segment->mbuf, segment->payload, segment->length));
        return tcp;
    }
    if (segment->length)
        tcp_receive_next(stack, tcp, segment);
    else
        buffers_retire(buffers, segment->mbuf);
    if (segment->length || tcp->sending.length)
        tcp_schedule(stack, tcp);
    return NULL;
}

struct tcp_arrival tcp_stack_offer(struct tcp_stack *stack, unsigned port, struct rte_mbuf *mbuf)
{
    const struct rte_ipv4_hdr *ip = net_peek_usual(stack->net, port, mbuf);
    struct sighting sighting =
        LIKELY(ip) ? sight_usual(stack, ip) : sight_unusual(stack, port, mbuf);
    struct segment segment = {.mbuf = mbuf};
    struct tcp *tcp = sighting.tcp;

    if (LIKELY(tcp && is_calm(tcp) && checksum_holds(&sighting, mbuf) &&
               segment_read_usual(sighting.header, sighting.length, &segment) &&
               is_predicted(stack, tcp, &segment)))
        return (struct tcp_arrival){take(stack, tcp, &segment), stack->net->worker};
    return (struct tcp_arrival){NULL, ip ? tcp_input_usual_frame(stack, port, mbuf, ip)
                                         : tcp_input_frame(stack, port, mbuf)};
}

void tcp_take_up(struct tcp_stack *stack, struct tcp *tcp)
{
    tcp->ack_may_wait = false;
    tcp_schedule(stack, tcp);
    tcp_wake(stack, tcp);
}

void tcp_hold_ack(struct tcp_stack *stack, struct tcp *tcp)
{
    tcp_delay_ack(tcp);
    if (LIKELY(!tcp->ack_at))
        tcp_arm_ack(stack, tcp);
}

FLATTENED unsigned tcp_stack_input(struct tcp_stack *stack, unsigned port, struct rte_mbuf *mbuf)
{
    struct tcp_arrival arrival = tcp_stack_offer(stack, port, mbuf);

    if (arrival.fresh)
        tcp_take_up(stack, arrival.fresh);
    return arrival.worker;
}
