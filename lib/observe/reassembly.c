/* A run is read at once when it is next in its direction. Otherwise it is held, until what it waits
 * for comes or is given up:
 *
 *   bytes that the peer acknowledged   one or two graces, since only the capture lost them
 *   the same, at the end of an answer  LAG_PATIENCE, or SHORT_PATIENCE once its client asks again
 *   other bytes before it              RESEND_PATIENCE, or SHORT_PATIENCE if no peer is seen
 *   an answer's request                two graces
 *   the start of a stream with no SYN  two graces
 */
#include "observe/watch.h"

#define RESEND_PATIENCE (30 * SECOND)
#define LAG_PATIENCE    (10 * SECOND)
#define SHORT_PATIENCE  (2 * SECOND)
#define START_SLACK     (1U << 16) /* how far reordering may have moved a stream's start */

static bool is_near(uint32_t a, uint32_t b)
{
    return a - b + WATCH_WINDOW < 2 * WATCH_WINDOW;
}

static bool is_ahead(uint32_t seq, const struct side *side)
{
    return seq - side->next - 1 < WATCH_WINDOW;
}

static bool is_anchored(const struct side *side)
{
    return side->has_syn || side->has_started;
}

/* Whether the side could have sent a byte with this number. */
static bool is_in_stream(const struct side *side, uint32_t seq)
{
    if (seq_before(seq, side->next))
        return side->next - seq <= MIN(side->passed + START_SLACK, WATCH_WINDOW);
    return !side->has_ended && is_near(seq, side->next);
}

static bool is_new_syn(const struct half *half, const struct seen_segment *segment)
{
    const struct side *side = half->side;
    const struct watch *watch = half->watch;
    bool is_over = watch->is_closing || watch->stage == WATCH_CLOSED;

    /* Some stacks, and most generators of traffic, start each connection at the same number. */
    if (is_over && !(segment->flags & TCP_ACK) && half->observer->now > watch->heard_at)
        return true;
    if (side->has_syn)
        return segment->seq + 1 != side->first;
    return side->is_placed && (side->has_started || half->peer->has_started) &&
           side->first - (segment->seq + 1) > START_SLACK;
}

bool reassembly_is_new_connection(const struct half *half, const struct seen_segment *segment)
{
    if (segment->flags & TCP_SYN)
        return is_new_syn(half, segment);
    return segment->payload.length && is_anchored(half->side) &&
           !is_in_stream(half->side, segment->seq) &&
           lenient_opening(segment->payload, false) != OPENING_NONE;
}

static void place(struct side *side, uint32_t seq)
{
    if (!side->is_placed || !is_near(seq, side->acked))
        side->acked = side->overdue = seq;
    side->first = side->next = seq;
    side->is_placed = true;
}

/* An answer waits for the bytes that it acknowledges, since its request may be among them. */
static bool is_early_answer(const struct half *half, const struct run *run)
{
    bool is_early = run->ack && is_ahead(run->ack - half->peer->has_ended, half->peer);

    if (half->watch->client)
        return is_early && half_is_server(half) && half->peer->has_spoken &&
               run->ack != half->side->excused;
    if (half->side->has_started || (half->peer->has_started && !is_early))
        return false;
    return lenient_is_like_answer(run->bytes);
}

static bool is_due(const struct half *half, const struct run *run)
{
    const struct side *side = half->side;

    if (side->state == READING_OVER)
        return true;
    if (seq_before(side->next, run->seq) || is_early_answer(half, run))
        return false;
    return is_anchored(side) ||
           (run->bytes.length && lenient_opening(run->bytes, false) != OPENING_NONE);
}

static void start_reading(const struct half *half)
{
    if (!is_anchored(half->side))
        half->watch->has_request_gap = true;
    half->side->has_started = true;
}

/* Where two runs overlap, the one that is read first counts. */
static void read_run(const struct half *half, const struct run *run)
{
    struct side *side = half->side;
    uint32_t length = run_length(run);

    start_reading(half);
    if (seq_before(side->next, run->seq))
        side->next = run->seq; /* only when the rest is not HTTP */

    uint32_t repeated = side->next - run->seq;

    if (length && repeated >= length)
        half_count(half, OBSERVER_SEGMENTS_REPEATED, 1);
    if (LIKELY(!repeated))
        messages_take(half, *run);
    else if (repeated <= length)
        messages_take(half, run_skip(*run, repeated));
}

static void read_first_held(const struct half *half)
{
    struct piece *piece = half->side->held.first;

    half->side->held.first = piece->next;
    half->side->held_count--;
    read_run(half, &piece->run);
    slots_give(&half->observer->pieces, piece);
}

static void read_due(const struct half *half)
{
    while (half->side->held.first && is_due(half, &half->side->held.first->run))
        read_first_held(half);
}

static void skip_to(const struct half *half, uint32_t seq, nanos time)
{
    struct side *side = half->side;

    if (!seq_before(side->next, seq) || side->state == READING_OVER)
        return;
    half_count(half, OBSERVER_GAPS, side->has_spoken);
    half_count(half, OBSERVER_BYTES_MISSING, side->has_spoken ? seq - side->next : 0);
    start_reading(half);
    messages_take_gap(half, seq - side->next, time);
}

/* Stops waiting for whatever stands before the run. */
static void excuse(const struct half *half, const struct run *run)
{
    if (!is_anchored(half->side))
        place(half->side, run->seq);
    skip_to(half, run->seq, run->time);
    half->side->excused = run->ack;
}

static void force_first_held(const struct half *half)
{
    excuse(half, &half->side->held.first->run);
    read_first_held(half);
    read_due(half);
}

static void insert(struct side *side, struct piece *piece)
{
    struct piece **link = &side->held.first;

    if (*link && !seq_before(piece->run.seq, side->held.last->run.seq))
        link = &side->held.last->next;
    while (*link && !seq_before(piece->run.seq, (*link)->run.seq))
        link = &(*link)->next;
    piece->next = *link;
    *link = piece;
    if (!piece->next)
        side->held.last = piece;
    side->held_count++;
}

static void hold(const struct half *half, struct run run)
{
    half_count(half, OBSERVER_SEGMENTS_HELD, 1);
    do {
        struct piece *piece = slots_take(&half->observer->pieces);
        size_t length = MIN(run.bytes.length, PIECE_BYTES);

        piece->held_since = half->observer->now;
        piece->run = run;
        piece->run.bytes = (struct text){memcpy(piece->bytes, run.bytes.bytes, length), length};
        if (length < run.bytes.length) {
            piece->run.missing = 0;
            piece->run.has_fin = false;
        }
        insert(half->side, piece);
        run = run_skip(run, length);
        run.is_fresh = false;
    } while (run.bytes.length);
}

static bool can_hold(const struct half *half, const struct run *run)
{
    size_t count = run->bytes.length / PIECE_BYTES + 1;

    return count <= half->observer->pieces.available &&
           half->side->held_count + count <= WATCH_MAX_HELD_PIECES;
}

static void take_run(const struct half *half, const struct run *run)
{
    struct side *side = half->side;

    while (!is_due(half, run) ||
           (side->held.first && !seq_before(run->seq, side->held.first->run.seq))) {
        if (can_hold(half, run)) {
            hold(half, *run);
            return;
        }
        half_count(half, OBSERVER_BUFFERS_FULL, 1);
        if (!side->held.first || seq_before(run->seq, side->held.first->run.seq)) {
            excuse(half, run);
            break;
        }
        force_first_held(half);
    }
    read_run(half, run);
}

static void take_ack(const struct half *half, uint32_t ack)
{
    struct side *peer = half->peer;

    if (!peer->is_placed)
        place(peer, ack);
    if (!is_ahead(peer->acked, peer))
        peer->acked = peer->next;
    if (is_ahead(ack, peer) && seq_before(peer->acked, ack)) {
        peer->acked = ack;
        peer->acked_at = half->observer->now;
    }
}

static void take_syn(const struct half *half, const struct run *run)
{
    if (is_anchored(half->side))
        return;
    place(half->side, run->seq);
    half->side->has_syn = true;
    if (half->side->state == READING_LOST)
        half->side->state = READING_BETWEEN;
    if (run->ack && !half->watch->client)
        half->watch->last_floor = run->seq;
}

static struct run run_of(const struct seen_segment *segment)
{
    return (struct run){
        .time = segment->time,
        .seq = segment->seq + !!(segment->flags & TCP_SYN),
        .ack = segment->flags & TCP_ACK ? segment->ack : 0,
        .missing = segment->length - (uint32_t)segment->payload.length,
        .has_fin = segment->flags & TCP_FIN,
        .is_fresh = true,
        .bytes = segment->payload.length ? segment->payload : TEXT(""),
    };
}

void reassembly_take(const struct half *half, const struct seen_segment *segment)
{
    struct side *side = half->side;
    struct run run = run_of(segment);

    side->has_spoken = true;
    side->mac = segment->mac;
    if (segment->flags & TCP_SYN)
        take_syn(half, &run);
    if (run.ack)
        take_ack(half, run.ack);
    if (segment->length || run.has_fin) {
        if (!is_anchored(side) && (!side->is_placed || !is_ahead(run.seq, side)))
            place(side, run.seq);
        if (side->state == READING_OVER || is_in_stream(side, run.seq))
            take_run(half, &run);
        else
            half_count(half, OBSERVER_BYTES_SKIPPED, run.bytes.length);
    }

    struct half reverse = half_reversed(half);

    if (LIKELY(!side->held.first && !half->peer->held.first))
        return;
    read_due(half);
    read_due(&reverse);
    read_due(half);
}

/* Whether somebody waits for bytes that the peer has and the input has not. One may be a FIN. */
static bool misses_acked(const struct half *half, uint32_t acked)
{
    const struct side *side = half->side;

    return is_ahead(acked - 1, side) &&
           (side_is_withholding(side) || (half_is_server(half) && half->watch->oldest)) &&
           side->state != READING_OVER;
}

bool reassembly_is_stalled(const struct half *half)
{
    return half->side->held.first || misses_acked(half, half->side->acked);
}

static bool is_overdue(const struct half *half, const struct piece *piece)
{
    const struct side *side = half->side;
    nanos age = half->observer->now - piece->held_since;

    if (!is_anchored(side) || !seq_before(side->next, piece->run.seq))
        return age >= 2 * WATCH_GRACE;
    return age >= (half->peer->has_spoken ? RESEND_PATIENCE : SHORT_PATIENCE);
}

/* The end of an answer holds no request up, and a server's direction that shows nothing later may
 * only lag behind, as it does when two taps' clocks differ. */
static bool can_wait_longer(const struct half *half)
{
    const struct side *side = half->side;
    nanos now = half->observer->now;

    if (side_is_withholding(side))
        return false;
    if (half->watch->exchange_count == 1)
        return now - side->acked_at < (side->has_spoken ? LAG_PATIENCE : SHORT_PATIENCE);
    return side->has_spoken && now < half->watch->oldest->next->asked_at + SHORT_PATIENCE;
}

static void give_up(const struct half *half, bool on_everything)
{
    struct side *side = half->side;
    uint32_t acked = on_everything ? side->acked : side->overdue;

    read_due(half);
    for (const struct piece *piece; (piece = side->held.first);) {
        if (on_everything || is_overdue(half, piece)) {
            force_first_held(half);
        } else if (is_anchored(side) && is_ahead(acked, side) && is_ahead(piece->run.seq, side)) {
            skip_to(half, seq_before(acked, piece->run.seq) ? acked : piece->run.seq,
                    piece->run.time);
            read_due(half);
        } else {
            return;
        }
    }
    if (misses_acked(half, acked) && (on_everything || !can_wait_longer(half)))
        skip_to(half, acked, side->acked_at);
}

/* The client goes first, so that its requests are there for their answers. */
void reassembly_give_up(struct observer *observer, struct watch *watch, bool on_everything)
{
    struct half half = half_of(observer, watch, 0);
    const struct piece *piece = half.side->held.first;

    if (watch->client ? half_is_server(&half) : piece && lenient_is_like_answer(piece->run.bytes))
        half = half_reversed(&half);

    struct half reverse = half_reversed(&half);

    give_up(&half, on_everything);
    give_up(&reverse, on_everything);
}
