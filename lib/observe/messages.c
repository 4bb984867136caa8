/* Each step of the reader takes some bytes from the front of a run, or none if it has changed the
 * state. A head that lies in one run is read where it is; any other is gathered in pieces. */
#include "http/preface.h"
#include "observe/watch.h"

/* In a stream of unknown kind, a message is looked for this far: past a SOCKS header, but
 * not in the mail that quotes a request. */
#define MAX_PREAMBLE_BYTES 512

static size_t head_limit(const struct half *half)
{
    size_t wanted = half->observer->settings.head_bytes;

    return MIN(MAX(wanted, OBSERVER_LEAST_HEAD_BYTES), OBSERVER_MOST_HEAD_BYTES);
}

/* What has been gathered, and then `more`. */
static struct text join(const struct half *half, struct text more)
{
    struct writer writer = WRITER_ON(half->observer->joined);

    if (!half->side->gathered.first)
        return more;
    pieces_write(&writer, &half->side->gathered);
    writer_add(&writer, more);
    return writer_text(&writer);
}

/* False if there are too few pieces. */
static bool gather(const struct half *half, struct text bytes, nanos time)
{
    if (!pieces_append(half->observer, &half->side->gathered, bytes, time))
        return false;
    half->side->gathered_bytes += bytes.length;
    return true;
}

static void release_gathered(const struct half *half)
{
    pieces_release(half->observer, &half->side->gathered);
    half->side->gathered_bytes = 0;
}

/* What is not HTTP at all holds no messages to skip. */
static void lose_message(const struct half *half)
{
    half_count(half, OBSERVER_MESSAGES_SKIPPED, half->watch->client != NULL);
    half->side->state = READING_LOST;
    half->side->marks = 0;
}

void messages_drop_head(const struct half *half)
{
    struct side *side = half->side;

    if (side->state == READING_CONTENT)
        contents_end(half, HTTP_CONTENT_UNKNOWN);
    if (side->state != READING_HEAD)
        return;
    half_count(half, OBSERVER_BYTES_SKIPPED, side->gathered_bytes);
    release_gathered(half);
    lose_message(half);
    if (half_is_client(half))
        pairing_end_message(half);
}

/* False if too little of it came to be of use. */
static bool cut_head(const struct half *half, struct text more, nanos time)
{
    struct text start = join(half, more);

    if (!heads_take_cut(half, start, time, start.length == head_limit(half))) {
        half_count(half, OBSERVER_BYTES_SKIPPED, more.length);
        messages_drop_head(half);
        return false;
    }
    release_gathered(half);
    return true;
}

/* How many of `bytes` the head still has, or 0 if it goes on after them. */
static size_t rest_of_head(struct side *side, struct text bytes)
{
    if (side->opening == OPENING_SIMPLE_REQUEST)
        return (size_t)((const char *)memchr(bytes.bytes, '\n', bytes.length) - bytes.bytes) + 1;
    return http_scan(&side->scan, bytes) ? side->scan.length - side->gathered_bytes : 0;
}

/* An opening that is still unsure after a method's length stays so until its line ends. */
static void reconsider_opening(const struct half *half, struct text bytes)
{
    struct side *side = half->side;

    if (side->opening == OPENING_UNSURE && (side->gathered_bytes <= LENIENT_MAX_METHOD_BYTES ||
                                            memchr(bytes.bytes, '\n', bytes.length)))
        side->opening = lenient_opening(join(half, bytes), true);
}

/* How many of `bytes` ended the head, or 0. */
static size_t finish_head(const struct half *half, struct text bytes, nanos time)
{
    struct side *side = half->side;
    size_t length;

    switch (side->opening) {
    case OPENING_NONE:
        return 0;
    case OPENING_UNSURE:
        http_scan(&side->scan, bytes);
        return 0;
    case OPENING_HTTP_2:
        side->state = READING_OVER;
        half_count(half, OBSERVER_MESSAGES_SKIPPED, 1);
        return bytes.length;
    case OPENING_HELLO:
        if (side->gathered_bytes + bytes.length < side->needed_bytes)
            return 0;
        if (heads_try_hello(half, join(half, bytes), time) == TLS_BAD)
            side->opening = OPENING_NONE;
        return side->state == READING_HEAD ? 0 : bytes.length;
    default:
        if (!side->gathered_bytes && (length = heads_try(half, bytes, time)))
            return length;
        if ((length = rest_of_head(side, bytes)))
            heads_take(half, join(half, text_first(bytes, length)), time);
        return length;
    }
}

/* Returns how many of `bytes` belong to a PROXY header: none if that is not what is coming. */
static RARE size_t read_preface(const struct half *half, struct text bytes, nanos time)
{
    struct side *side = half->side;
    struct text start = join(half, bytes);
    struct preface preface;
    enum preface_result result = preface_parse(start, &preface);

    if (result == PREFACE_ABSENT || result == PREFACE_BAD)
        return 0;
    if (result == PREFACE_INCOMPLETE || preface.length > start.length) {
        if (!gather(half, bytes, time))
            return 0;
        http_scan(&side->scan, bytes); /* a P may yet become a POST */
        return bytes.length;
    }

    size_t length = preface.length - side->gathered_bytes;

    half->watch->is_prefaced = true;
    half->watch->has_origin = preface.has_endpoints;
    if (preface.has_endpoints)
        half->watch->origin = preface.source.address;
    release_gathered(half);
    side->state = READING_BETWEEN;
    return length;
}

static size_t read_head(const struct half *half, const struct run *run)
{
    struct side *side = half->side;
    size_t room = head_limit(half) - side->gathered_bytes;
    struct text bytes = text_first(run->bytes, MIN(run->bytes.length, room));
    size_t length;

    if (UNLIKELY(side->opening == OPENING_UNSURE) && side->passed == side->gathered_bytes &&
        (length = read_preface(half, bytes, run->time)))
        return length;
    reconsider_opening(half, bytes);
    length = finish_head(half, bytes, run->time);
    if (length) {
        release_gathered(half);
        return length;
    }
    if (side->opening == OPENING_NONE) {
        /* These bytes get a chance of their own, unless they have just had it. */
        length = side->gathered_bytes ? 0 : bytes.length;
        half_count(half, OBSERVER_BYTES_SKIPPED, length);
        messages_drop_head(half);
        return length;
    }
    if (bytes.length == room || run->missing) {
        cut_head(half, bytes, run->time);
    } else if (!gather(half, bytes, run->time)) {
        half_count(half, OBSERVER_BUFFERS_FULL, 1);
        cut_head(half, bytes, run->time);
    }
    return bytes.length;
}

static void start_head(const struct half *half, const struct run *run, enum opening opening)
{
    struct side *side = half->side;

    side->state = READING_HEAD;
    side->opening = opening;
    side->marks = 0;
    side->message_seq = run->seq;
    side->message_ack = run->ack;
    side->needed_bytes = 0;
    side->scan = (struct http_scan){0};
}

/* A head of the wrong kind for its side is somebody's body, while there are exchanges in hand. */
static enum opening opening_of(const struct half *half, struct text bytes, bool is_due)
{
    enum opening opening = lenient_opening(bytes, is_due);
    bool is_misplaced = opening == OPENING_ANSWER ? half_is_client(half) : half_is_server(half);

    return is_misplaced && opening != OPENING_UNSURE && half->watch->oldest ? OPENING_NONE
                                                                            : opening;
}

static size_t read_between(const struct half *half, const struct run *run)
{
    size_t length = 0;

    /* RFC 9112 section 2.2. */
    while (length < run->bytes.length &&
           (run->bytes.bytes[length] == '\r' || run->bytes.bytes[length] == '\n'))
        length++;
    if (length)
        return length;

    enum opening opening = opening_of(half, run->bytes, true);

    if (opening == OPENING_NONE)
        lose_message(half);
    else
        start_head(half, run, opening);
    return 0;
}

/* Where in `bytes` a message starts, or their length. */
static size_t find_message(const struct half *half, struct text bytes)
{
    const struct side *side = half->side;

    if (half_is_server(half))
        return pairing_waiting(half->watch) ? lenient_find_answer(bytes) : bytes.length;
    if (half_is_client(half) || side->passed < MAX_PREAMBLE_BYTES)
        return lenient_find_request(bytes);
    return bytes.length;
}

static size_t read_lost(const struct half *half, const struct run *run)
{
    enum opening opening = run->is_fresh ? opening_of(half, run->bytes, false) : OPENING_NONE;
    size_t length = opening == OPENING_NONE ? find_message(half, run->bytes) : 0;

    if (!length) {
        start_head(half, run, opening == OPENING_NONE ? OPENING_UNSURE : opening);
        return 0;
    }
    half_count(half, OBSERVER_BYTES_SKIPPED, length);
    pairing_take_body(half, length, run->time);
    return length;
}

static void pass_body(const struct half *half, uint64_t data_bytes, nanos time)
{
    pairing_take_body(half, data_bytes, time);
    if (http_body_ended(&half->side->body)) {
        half->side->state = READING_BETWEEN;
        pairing_end_message(half);
    }
}

/* An answer may promise more than it has: to a HEAD that was lost, say. The next one then starts
 * just where its request expects it. */
static bool starts_next_answer(const struct half *half, const struct run *run)
{
    const struct watch *watch = half->watch;

    return half_is_server(half) && watch->oldest && watch->newest->floor == run->seq &&
           !watch->newest->ending.status && lenient_opening(run->bytes, false) == OPENING_ANSWER;
}

static size_t read_body(const struct half *half, const struct run *run)
{
    if (starts_next_answer(half, run)) {
        start_head(half, run, OPENING_ANSWER);
        return 0;
    }

    struct http_span span = http_body_next(&half->side->body, run->bytes);

    if (UNLIKELY(half->side->state == READING_CONTENT))
        contents_take(half, span, run);
    if (span.kind == HTTP_SPAN_BAD) {
        half->side->state = READING_LOST;
        return 0;
    }
    pass_body(half, span.kind == HTTP_SPAN_DATA ? span.length : 0, run->time);
    return span.length;
}

static bool may_start_preface(const struct half *half, const struct run *run)
{
    const struct side *side = half->side;
    struct preface preface;

    return (side->state == READING_LOST || side->state == READING_BETWEEN) &&
           preface_parse(run->bytes, &preface) != PREFACE_ABSENT;
}

static size_t read_some(const struct half *half, const struct run *run)
{
    switch (half->side->state) {
    case READING_LOST:
        return read_lost(half, run);
    case READING_BETWEEN:
        return read_between(half, run);
    case READING_HEAD:
        return read_head(half, run);
    case READING_CONTENT:
    case READING_BODY:
        return read_body(half, run);
    case READING_TUNNEL:
        if (tls_hello_may_start(run->bytes))
            start_head(half, run, OPENING_HELLO);
        else
            half->side->state = READING_OVER;
        return 0;
    default:
        return run->bytes.length;
    }
}

/* `from` is the side's first unclaimed byte before the step. */
static void advance(const struct half *half, uint32_t from, size_t length)
{
    struct side *side = half->side;

    side->next += length;
    side->passed += length;
    if (!side_is_withholding(side) && from != side->next && half->observer->settings.tagging.settle)
        tags_cover(half, from);
}

/* Returns how many of the missing bytes were surely data of the body. */
static uint32_t skip_body(const struct half *half, uint32_t length, nanos time)
{
    uint32_t skipped = (uint32_t)http_body_skip(&half->side->body, length);

    pass_body(half, skipped, time);
    advance(half, half->side->next, skipped);
    if (skipped < length && half->side->state == READING_BODY)
        half->side->state = READING_LOST;
    return skipped;
}

void messages_take_gap(const struct half *half, uint32_t length, nanos time)
{
    struct side *side = half->side;
    bool was_due = false;

    if (side->state == READING_CONTENT)
        contents_end(half, HTTP_CONTENT_UNKNOWN);
    if (side->state == READING_HEAD) {
        /* Where a segment was lost, half a first line is worth less than the count of skips. */
        was_due = side->opening == OPENING_UNSURE ||
                  !cut_head(half, TEXT(""), side->gathered.last->run.time);
        messages_drop_head(half);
        advance(half, side->message_seq, 0);
    } else if (side->state == READING_BODY) {
        length -= skip_body(half, length, time);
    }
    if (length && side->state == READING_BETWEEN) {
        lose_message(half);
        was_due = true;
    }
    if (length && side->state == READING_LOST) {
        pairing_take_gap(half, length, was_due);
        pairing_take_body(half, length, time);
    }
    advance(half, side->next, length);
}

void messages_take(const struct half *half, struct run run)
{
    if (UNLIKELY(!half->side->passed) && run.bytes.length && may_start_preface(half, &run))
        start_head(half, &run, OPENING_UNSURE);
    while (run.bytes.length) {
        uint32_t from = side_unclaimed(half->side);
        size_t length = read_some(half, &run);

        advance(half, from, length);
        run = run_skip(run, length);
        run.is_fresh &= !length;
    }
    if (run.missing) {
        half_count(half, OBSERVER_BYTES_MISSING, run.missing);
        messages_take_gap(half, run.missing, run.time);
    }
    if (!run.has_fin)
        return;
    half->side->has_ended = true;
    messages_drop_head(half);
    if (half_is_server(half) && half->peer->state != READING_HEAD)
        pairing_end_all(half);
}
