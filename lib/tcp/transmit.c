/* Making segments, and passing them to the network layer. */
#include "net/output.h"
#include "tcp/internal.h"

_Static_assert(NET_HEADER_ROOM + TCP_MAX_HEADER_BYTES <= RTE_PKTMBUF_HEADROOM,
               "every header fits before the payload of a fresh mbuf");

static bool address_segment(const struct tcp_stack *stack, const struct flow *flow,
                            const struct path *path, struct envelope *envelope)
{
    envelope->source = &flow->local;
    envelope->destination = &flow->remote;
    envelope->protocol = IPPROTO_TCP;
    return net_address(stack->net, path, envelope);
}

static void send_segment(struct tcp_stack *stack, const struct flow *flow,
                         const struct envelope *envelope, const struct segment *segment,
                         struct rte_mbuf *mbuf, char *payload)
{
    size_t header_bytes = segment_header_bytes(segment);
    uint8_t *start = (uint8_t *)payload - header_bytes;

    segment_write(segment, flow, start);
    net_send_ip(stack->net, envelope, mbuf, start, header_bytes + segment->length);
}

bool tcp_send_header(struct tcp_stack *stack, const struct flow *flow, const struct path *path,
                     const struct segment *segment)
{
    struct envelope envelope;
    struct rte_mbuf *mbuf =
        address_segment(stack, flow, path, &envelope) ? net_allocate(stack->net) : NULL;

    if (mbuf)
        send_segment(stack, flow, &envelope, segment, mbuf, rte_pktmbuf_mtod(mbuf, char *));
    return mbuf != NULL;
}

/* The same in the mbuf of the segment that it answers, which is in the cache and costs no visit to
 * the pool. */
void tcp_send_reply(struct tcp_stack *stack, const struct flow *flow, const struct path *path,
                    const struct segment *reply, struct segment *received)
{
    struct rte_mbuf *mbuf = received->mbuf;
    char *end =
        (char *)mbuf->buf_addr + RTE_PKTMBUF_HEADROOM + NET_HEADER_ROOM + TCP_MAX_HEADER_BYTES;
    struct envelope envelope;

    if (UNLIKELY(!address_segment(stack, flow, path, &envelope)))
        return;
    received->mbuf = NULL;
    send_segment(stack, flow, &envelope, reply, mbuf, end);
}

/* The right edge never moves back. Scaling rounds down what the peer is told, and we go on
 * accepting all that was ever offered (RFC 7323 section 2.4). */
static uint16_t advertise_window(const struct tcp_stack *stack, struct tcp *tcp)
{
    uint32_t wanted = tcp_window_wanted(stack, tcp);
    uint32_t window = MAX(wanted, tcp->receive_edge - tcp->receive_next);

    tcp->receive_edge = tcp->receive_next + window;
    return (uint16_t)(tcp->has_scaling ? window >> TCP_RECEIVE_SCALE : window);
}

/* Every segment that we send acknowledges all that has come. */
static void start_segment(const struct tcp_stack *stack, struct tcp *tcp, uint32_t seq,
                          uint8_t flags, struct segment *segment)
{
    segment->window = advertise_window(stack, tcp);
    segment->seq = seq;
    segment->ack = tcp->receive_next;
    segment->flags = flags;
    segment->has_timestamp = tcp->has_timestamps;
    segment->timestamp = stack->net->now + tcp->timestamp_offset;
    segment->timestamp_echo = tcp->timestamp_recent;
    segment->syn = (struct syn_options){0};
    segment->length = 0;
    segment->sack_count = 0;

    tcp->receive_acked = tcp->receive_next;
    tcp->ack_now = false;
    tcp->ack_at = 0;
}

static void add_sack_blocks(const struct tcp *tcp, struct segment *segment)
{
    if (UNLIKELY(tcp->has_reordered) && tcp->has_sack)
        segment->sack_count =
            tcp_sack_blocks(tcp, segment->sacks, TCP_MAX_SACK_BLOCKS - tcp->has_timestamps);
}

OUT_OF_LINE FLATTENED void tcp_send_empty(struct tcp_stack *stack, struct tcp *tcp, uint32_t seq,
                                          uint8_t flags)
{
    struct segment segment;

    start_segment(stack, tcp, seq, flags, &segment);
    add_sack_blocks(tcp, &segment);
    tcp_send_header(stack, &tcp->flow, &tcp->path, &segment);
}

/* Moves the cursor to the chunk that holds `seq`. */
static struct chunk *seek(struct tcp *tcp, uint32_t seq)
{
    if (!tcp->cursor || seq_before(seq, tcp->cursor_seq)) {
        tcp->cursor = tcp->sending.first;
        tcp->cursor_seq = tcp->send_front;
    }
    while (seq - tcp->cursor_seq >= tcp->cursor->length) {
        tcp->cursor_seq += tcp->cursor->length;
        tcp->cursor = tcp->cursor->next;
    }
    return tcp->cursor;
}

/* Prefers to end a segment where a chunk ends, if the next ones can then leave by reference. */
static uint32_t fit_to_chunks(const struct chunk *chunk, uint32_t offset, uint32_t length,
                              uint32_t mss)
{
    uint32_t rest = chunk->length - offset;

    if (length <= rest || (offset == 0 ? rest >= mss / 2 : chunk->next->length <= mss))
        return MIN(length, rest);
    return length;
}

/* A chunk leaves in the mbuf that it came in, with new headers before it, unless a driver still
 * has that mbuf from an earlier transmission. An Ethernet header needs an even address. */
static bool can_send_in_place(struct chunk *chunk)
{
    size_t headroom = chunk_headroom(chunk);

    return rte_mbuf_refcnt_read(chunk_mbuf(chunk)) == 1 &&
           headroom >= NET_HEADER_ROOM + TCP_MAX_HEADER_BYTES && headroom % 2 == 0;
}

static void send_payload(struct tcp_stack *stack, struct tcp *tcp, const struct segment *segment,
                         struct chunk *chunk, uint32_t offset)
{
    struct rte_mbuf *mbuf = chunk_mbuf(chunk);
    char *payload = chunk->bytes;
    struct envelope envelope;

    if (UNLIKELY(!address_segment(stack, &tcp->flow, &tcp->path, &envelope)))
        return;
    if (LIKELY(offset == 0 && segment->length <= chunk->length && can_send_in_place(chunk))) {
        rte_mbuf_refcnt_set(mbuf, 2);
    } else {
        mbuf = net_allocate(stack->net);
        if (UNLIKELY(!mbuf))
            return;
        payload = rte_pktmbuf_mtod(mbuf, char *);
        chunks_copy(chunk, offset, segment->length, payload);
    }
    send_segment(stack, &tcp->flow, &envelope, segment, mbuf, payload);
}

/* Sends one segment from `seq`, of at most `most` sequence numbers, and returns how many it took.
 * One that cannot be built counts as lost on the way. */
uint32_t tcp_send_range(struct tcp_stack *stack, struct tcp *tcp, uint32_t seq, uint32_t most)
{
    uint32_t queued = tcp_send_end(tcp) - seq;
    struct segment segment;

    if (!queued) {
        tcp_send_empty(stack, tcp, seq, TCP_ACK | TCP_FIN);
        return 1;
    }
    start_segment(stack, tcp, seq, TCP_ACK, &segment);
    add_sack_blocks(tcp, &segment);

    uint32_t mss = tcp->mss - (segment.sack_count ? 4 + 8 * segment.sack_count : 0);
    struct chunk *chunk = seek(tcp, seq);
    uint32_t offset = seq - tcp->cursor_seq;

    segment.length = fit_to_chunks(chunk, offset, MIN(MIN(most, queued), mss), mss);
    if (segment.length == queued)
        segment.flags |= TCP_PSH | (tcp->fin_queued && most > queued ? TCP_FIN : 0);
    send_payload(stack, tcp, &segment, chunk, offset);
    return segment_end(&segment) - seq;
}

/* Sends all of the first chunk, which starts at `send_next` and fits a segment, if it can leave now
 * and in its own mbuf. There must be nothing to report by SACK. */
bool tcp_send_first_chunk(struct tcp_stack *stack, struct tcp *tcp)
{
    struct chunk *chunk = tcp->sending.first;
    struct envelope envelope;
    struct segment segment;

    if (UNLIKELY(!can_send_in_place(chunk) ||
                 !address_segment(stack, &tcp->flow, &tcp->path, &envelope) ||
                 !net_link_has_room(stack->net, envelope.link)))
        return false;
    start_segment(stack, tcp, tcp->send_next, TCP_ACK | TCP_PSH, &segment);
    segment.length = chunk->length;
    rte_mbuf_refcnt_set(chunk_mbuf(chunk), 2);
    send_segment(stack, &tcp->flow, &envelope, &segment, chunk_mbuf(chunk), chunk->bytes);
    return true;
}
