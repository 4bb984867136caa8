/* Taking payload in: in order, out of order, and the window that bounds both. */
#include "net/output.h"
#include "tcp/internal.h"

#define LAN_WINDOW        (128 * 1024)
#define WINDOW_PER_RTT_MS (16 * 1024) /* about 130 Mbit/s at any distance, up to TCP_MOST_BYTES */
#define GATHERING_WINDOW  (16 * 1024)

/* Full segments reach the window before this; it stops tiny ones from pinning an mbuf each. */
#define REORDERED_BYTES_PER_CHUNK 512
#define LEAST_REORDERED_CHUNKS    16

/* Bounds the work that one segment can cause, since searches go from island to island. */
#define MOST_ISLANDS 128

OUT_OF_LINE static uint32_t window_by_circumstances(const struct tcp_stack *stack,
                                                    const struct tcp *tcp)
{
    uint64_t limit = MAX((uint64_t)tcp_rtt_ms(tcp) * WINDOW_PER_RTT_MS, LAN_WINDOW);

    limit = buffers_are_tight(&stack->net->buffers) ? TCP_TIGHT_BYTES : MIN(limit, TCP_MOST_BYTES);

    uint32_t window = limit > tcp->received.length ? (uint32_t)limit - tcp->received.length : 0;

    if (UNLIKELY(tcp->is_gathering))
        window = MAX(window, GATHERING_WINDOW);

    /* RFC 9293 section 3.8.6.2.2: a sliver is not worth offering. */
    if (window < tcp->mss)
        return 0;
    return tcp->has_scaling ? window : MIN(window, UINT16_MAX);
}

uint32_t tcp_window_wanted(const struct tcp_stack *stack, const struct tcp *tcp)
{
    if (UNLIKELY(tcp->received.length || tcp_rtt_ms(tcp) > LAN_WINDOW / WINDOW_PER_RTT_MS ||
                 !tcp->has_scaling || buffers_are_tight(&stack->net->buffers)))
        return window_by_circumstances(stack, tcp);
    return LAN_WINDOW;
}

static uint32_t chunk_end(const struct chunk *chunk)
{
    return chunk->seq + chunk->length;
}

static struct chunk *take_payload(struct tcp_stack *stack, struct segment *segment)
{
    struct chunk *chunk =
        chunk_adopt(&stack->net->buffers, segment->mbuf, segment->payload, segment->length);

    chunk->seq = segment->seq;
    segment->mbuf = NULL;
    return chunk;
}

/* Cuts the payload down to the part within `range`. A FIN goes with the last byte. */
static void trim(struct segment *segment, struct seq_range range)
{
    uint32_t end = segment->seq + segment->length;
    uint32_t start = seq_min(seq_max(segment->seq, range.start), end);

    if (seq_after(end, range.end)) {
        end = seq_max(range.end, start);
        segment->flags &= (uint8_t)~TCP_FIN;
    }
    segment->payload += start - segment->seq;
    segment->seq = start;
    segment->length = end - start;
}

static void insert_after(struct stream *queue, struct chunk *previous, struct chunk *chunk)
{
    if (previous) {
        chunk->next = previous->next;
        previous->next = chunk;
    } else {
        chunk->next = queue->first;
        queue->first = chunk;
    }
    if (!chunk->next)
        queue->last = chunk;
    queue->length += chunk->length;
}

static struct chunk *next_island(const struct chunk *island)
{
    return island->island_last->next;
}

static struct seq_range island_range(const struct chunk *island)
{
    return (struct seq_range){island->seq, chunk_end(island->island_last)};
}

/* Where a segment belongs among the islands. Either neighbour may be NULL. */
struct gap {
    struct chunk *before;
    struct chunk *after;
    unsigned islands; /* in the whole queue */
};

static struct gap find_gap(const struct stream *queue, uint32_t seq)
{
    struct gap gap = {.after = queue->first};

    for (struct chunk *island = queue->first; island; island = next_island(island)) {
        gap.islands++;
        if (!seq_after(island->seq, seq)) {
            gap.before = island;
            gap.after = next_island(island);
        }
    }
    return gap;
}

static bool may_hold_another_chunk(const struct tcp *tcp)
{
    return tcp->reordered_chunks <
           LEAST_REORDERED_CHUNKS + tcp->reordered.length / REORDERED_BYTES_PER_CHUNK;
}

/* The segment lies within the gap. False if it would take the queue past a limit. */
static bool place_in_gap(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment,
                         const struct gap *gap)
{
    struct chunk *last = gap->before ? gap->before->island_last : NULL;
    bool joins_before = last && chunk_end(last) == segment->seq;
    bool joins_after = gap->after && gap->after->seq == segment->seq + segment->length;

    if (!joins_before && !joins_after && gap->islands == MOST_ISLANDS)
        return false;
    if (joins_before && chunk_tailroom(last) >= segment->length) {
        memcpy(last->bytes + last->length, segment->payload, segment->length);
        last->length += segment->length;
        tcp->reordered.length += segment->length;
    } else if (may_hold_another_chunk(tcp)) {
        struct chunk *chunk = take_payload(stack, segment);

        insert_after(&tcp->reordered, last, chunk);
        tcp->reordered_chunks++;
        last = chunk;
    } else {
        return false;
    }

    struct chunk *island = joins_before ? gap->before : last;

    island->island_last = joins_after ? gap->after->island_last : last;
    return true;
}

/* Bytes that came first stay. A segment that spans an island is cut there; its rest comes again. */
OUT_OF_LINE static enum drop hold_out_of_order(struct tcp_stack *stack, struct tcp *tcp,
                                               struct segment *segment)
{
    struct gap gap = find_gap(&tcp->reordered, segment->seq);

    tcp->newest_reordered_seq = segment->seq;
    trim(segment, (struct seq_range){gap.before ? island_range(gap.before).end : segment->seq,
                                     gap.after ? gap.after->seq : tcp->receive_edge});
    if (!segment->length)
        return DROP_OLD_SEGMENT;
    if (buffers_are_low(&stack->net->buffers))
        return DROP_BUFFERS_LOW;
    tcp_count(stack, TCP_EVENT_OUT_OF_ORDER);
    return place_in_gap(stack, tcp, segment, &gap) ? DROP_NONE : DROP_REORDER_FULL;
}

static void deliver(struct tcp_stack *stack, struct tcp *tcp, struct chunk *chunk)
{
    tcp->receive_next = chunk_end(chunk);
    if (LIKELY(!tcp->is_orphan && !tcp->is_filtered))
        stream_push(&stack->net->buffers, &tcp->received, chunk);
    else if (tcp->is_filtered)
        tcp_filter_deliver(stack, tcp, chunk);
    else
        chunk_free(&stack->net->buffers, chunk);
}

static void deliver_reordered(struct tcp_stack *stack, struct tcp *tcp)
{
    while (tcp->reordered.first && !seq_after(tcp->reordered.first->seq, tcp->receive_next)) {
        struct chunk *chunk = stream_shift(&tcp->reordered);
        uint32_t repeated = tcp->receive_next - chunk->seq;

        tcp->reordered_chunks--;
        if (repeated >= chunk->length) {
            chunk_free(&stack->net->buffers, chunk);
            continue;
        }
        chunk->bytes += repeated;
        chunk->length -= repeated;
        chunk->seq += repeated;
        deliver(stack, tcp, chunk);
    }
}

/* The payload is the next in order, and there is room for it. */
void tcp_receive_next(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment)
{
    deliver(stack, tcp, take_payload(stack, segment));
    tcp->ack_may_wait = false;
    tcp_wake(stack, tcp);
}

/* The fewer buffers are left, the less a connection may hold and still be given another. */
static bool may_take_low_buffer(const struct buffers *buffers, const struct tcp *tcp)
{
    if (buffers_are_scarce(buffers))
        return !tcp->received.length && !buffers_are_spent(buffers);
    return tcp->received.length < TCP_TIGHT_BYTES;
}

static enum drop take_in_order(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment)
{
    const struct buffers *buffers = &stack->net->buffers;

    if (UNLIKELY(buffers_are_low(buffers)) && !may_take_low_buffer(buffers, tcp))
        return DROP_BUFFERS_LOW;
    tcp_receive_next(stack, tcp, segment);

    /* RFC 5681 section 4.2: a segment that fills a gap is acknowledged at once. */
    if (UNLIKELY(tcp->has_reordered)) {
        deliver_reordered(stack, tcp);
        tcp->has_reordered = tcp->reordered.first != NULL;
        tcp->ack_now = true;
    }
    return DROP_NONE;
}

static enum drop take_data(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment)
{
    if (LIKELY(segment->seq == tcp->receive_next))
        return take_in_order(stack, tcp, segment);

    enum drop drop = hold_out_of_order(stack, tcp, segment);

    /* One acknowledgment for each, since a peer without SACK counts them. */
    tcp->has_reordered = tcp->reordered.first != NULL;
    if (net_may_respond(stack->net, &stack->net->topology->links[tcp->path.link]))
        tcp_send_empty(stack, tcp, tcp_bare_seq(tcp), TCP_ACK);
    else
        tcp->ack_now = true;
    return drop;
}

enum drop tcp_receive_payload(struct tcp_stack *stack, struct tcp *tcp, struct segment *segment)
{
    uint32_t offered = segment->length;
    enum drop drop = DROP_NONE;

    tcp_schedule(stack, tcp);
    if (UNLIKELY(tcp->peer_closed) && !tcp_expects_fin(tcp))
        return DROP_BEYOND_WINDOW;
    trim(segment, (struct seq_range){tcp->receive_next, tcp->receive_edge});
    if (UNLIKELY(segment->length < offered)) {
        tcp->ack_now = true;
        if (!segment->length && !(segment->flags & TCP_FIN))
            return DROP_BEYOND_WINDOW;
    }
    if (UNLIKELY(segment->flags & TCP_FIN)) {
        tcp->fin_waits = true;
        tcp->fin_seq = segment->seq + segment->length;
        tcp->ack_now = true;
    }
    if (segment->length)
        drop = take_data(stack, tcp, segment);
    if (UNLIKELY(tcp->fin_waits) && tcp->fin_seq == tcp->receive_next)
        tcp_on_peer_fin(stack, tcp);
    return drop;
}

void tcp_discard_reordered(struct tcp_stack *stack, struct tcp *tcp)
{
    stream_clear(&stack->net->buffers, &tcp->reordered);
    tcp->reordered_chunks = 0;
    tcp->has_reordered = false;
}

void tcp_shed_reordered(struct tcp_stack *stack, struct tcp *tcp)
{
    if (!tcp->has_reordered)
        return;
    tcp_count(stack, TCP_EVENT_REORDERED_SHED);
    tcp_discard_reordered(stack, tcp);
}

/* RFC 2018 section 4: the island with the newest segment comes first. The lowest ones follow,
 * since the sender repairs from there. */
RARE unsigned tcp_sack_blocks(const struct tcp *tcp, struct seq_range *blocks, unsigned most)
{
    unsigned count = 0;

    for (const struct chunk *chunk = tcp->reordered.first; chunk; chunk = next_island(chunk)) {
        struct seq_range island = island_range(chunk);
        bool is_newest = tcp->newest_reordered_seq - island.start < island.end - island.start;

        if (count < most)
            blocks[count++] = island;
        if (is_newest) {
            memmove(blocks + 1, blocks, (count - 1) * sizeof *blocks);
            blocks[0] = island;
        }
    }
    return count;
}
