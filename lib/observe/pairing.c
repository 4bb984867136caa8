/* Answers come in the order of their requests (RFC 9112 section 9.3.2). Once a gap has broken that
 * count, acknowledgements restore it: an answer acknowledges its request, and starts no earlier
 * than what that request acknowledged. */
#include "observe/watch.h"

static nanos time_to_tell(struct observer *observer, nanos time)
{
    observer->told = MAX(observer->told, time);
    return observer->told;
}

static void tell_ending(const struct half *half, const struct exchange *exchange)
{
    const struct witness *witness = &half->observer->settings.witness;
    struct ending ending = exchange->ending;

    ending.duration = NEVER;
    if (ending.status)
        ending.duration = MAX(ending.time, exchange->asked_at) - exchange->asked_at;
    ending.time = time_to_tell(half->observer, ending.time);
    witness->end(witness->context, exchange->ticket, &ending);
}

/* An exchange that is over stays while an older one is not, or while its head is still coming. */
static void release_ended(const struct half *half)
{
    struct watch *watch = half->watch;

    for (struct exchange *exchange; (exchange = watch->oldest) && exchange->is_over;) {
        if (exchange == watch->asking && !exchange->has_begun)
            return;
        if (exchange->has_begun)
            tell_ending(half, exchange);
        if (exchange == watch->asking)
            watch->asking = NULL;
        watch->oldest = exchange->next;
        if (--watch->exchange_count)
            half->observer->spare_exchanges++;
        else
            watch->has_doubt = false;
        slots_give(&half->observer->exchanges, exchange);
    }
}

static void end_exchange(const struct half *half, struct exchange *exchange)
{
    if (exchange == half->watch->answering)
        half->watch->answering = NULL;
    if (!exchange->is_over && !exchange->ending.status) {
        exchange->ending.time = half->observer->now;
        half_count(half, OBSERVER_REQUESTS_UNANSWERED, 1);
    }
    exchange->is_over = true;
    release_ended(half);
}

static void end_answer(const struct half *half)
{
    if (half->watch->answering)
        end_exchange(half, half->watch->answering);
}

static void end_request(const struct half *half)
{
    half->watch->asking = NULL;
    release_ended(half);
}

static void make_room(const struct half *half)
{
    struct watch *watch = half->watch;

    if (watch->oldest &&
        (!half->observer->spare_exchanges || watch->exchange_count == WATCH_MAX_EXCHANGES)) {
        half_count(half, OBSERVER_REQUESTS_EVICTED, 1);
        end_exchange(half, watch->oldest);
        watch->has_request_gap = true;
    }
}

/* For the message that `client` is reading. */
static struct exchange *open_exchange(const struct half *half, const struct side *client)
{
    struct watch *watch = half->watch;

    end_request(half);
    make_room(half);

    struct exchange *exchange = slots_take(&half->observer->exchanges);

    *exchange = (struct exchange){
        .seq = client->message_seq,
        .floor = client->message_ack,
        .follows_gap = watch->has_request_gap,
        /* The client has received nothing since the request before the lost one. */
        .follows_lost_request = watch->has_lost_request && client->message_ack &&
                                client->message_ack == watch->last_floor,
    };
    if (watch->exchange_count++) {
        half->observer->spare_exchanges--;
        watch->newest->next = exchange;
    } else {
        watch->oldest = exchange;
    }
    watch->newest = watch->asking = exchange;
    watch->last_floor = exchange->floor;
    watch->has_request_gap = watch->has_lost_request = false;
    return exchange;
}

void pairing_begin(const struct half *half, struct sighting *sighting)
{
    const struct witness *witness = &half->observer->settings.witness;
    struct exchange *exchange = half->watch->asking;

    if (!exchange || exchange->has_begun) {
        /* An answer whose end cannot be seen is over when its client, having it all, asks again. */
        if (half->peer->state == READING_LOST &&
            !seq_before(half->side->message_ack, half->peer->next))
            end_answer(half);
        exchange = open_exchange(half, half->side);
    }
    exchange->asked_at = sighting->time;
    sighting->time = time_to_tell(half->observer, sighting->time);
    sighting->source = half->side->source;
    sighting->destination = half->peer->source;
    exchange->ticket = witness->begin(witness->context, sighting);
    exchange->has_begun = true;
    half->side->marks = exchange->marks = tags_marks_of(half->observer, exchange->ticket);
    if (sighting->request) {
        exchange->method_kind = sighting->request->method_kind;
        exchange->expects_continue = sighting->request->expects_continue;
    } else {
        exchange->is_over = true;
    }
    release_ended(half);
}

struct exchange *pairing_waiting(const struct watch *watch)
{
    struct exchange *exchange = watch->oldest;

    while (exchange && (exchange->is_over || exchange->ending.status))
        exchange = exchange->next;
    return exchange;
}

/* Whether an answer that starts at `seq` and acknowledges `ack` can be this exchange's. */
static bool may_answer(const struct exchange *exchange, uint32_t seq, uint32_t ack)
{
    return !exchange->floor || !ack ||
           (!seq_before(seq, exchange->floor) && seq_before(exchange->seq, ack));
}

/* Ends the exchanges whose answers a gap has hidden, as a later request shows. */
static struct exchange *skip_overtaken(const struct half *half)
{
    const struct watch *watch = half->watch;
    struct exchange *exchange;

    while ((exchange = pairing_waiting(watch)) && watch->has_doubt && exchange->next &&
           seq_before(exchange->floor, watch->doubt_ends) &&
           seq_before(exchange->floor, exchange->next->floor) &&
           may_answer(exchange->next, half->side->message_seq, half->side->message_ack))
        end_exchange(half, exchange);
    return exchange;
}

/* The exchange of the answer that the half is reading, or NULL. */
static struct exchange *match(const struct half *half, bool is_final)
{
    end_answer(half);

    struct exchange *exchange = skip_overtaken(half);

    /* A server may answer, and mostly refuses, before it has the whole head. */
    if (!exchange && is_final && half->peer->state == READING_HEAD && !half->watch->asking)
        exchange = open_exchange(half, half->peer);
    if (!exchange || !exchange->follows_gap)
        return exchange;
    if (!exchange->follows_lost_request &&
        may_answer(exchange, half->side->message_seq, half->side->message_ack))
        return exchange;
    exchange->follows_lost_request &= !is_final;
    return NULL;
}

void pairing_take_interim(const struct half *half)
{
    struct exchange *exchange = match(half, false);

    half->side->marks = exchange ? exchange->marks : 0;
    if (exchange)
        exchange->expects_continue = false;
}

struct exchange *pairing_take_answer(const struct half *half, unsigned status, nanos time)
{
    struct exchange *exchange = match(half, true);

    half->watch->answering = exchange;
    half->side->marks = exchange ? exchange->marks : 0;
    if (exchange) {
        exchange->ending.status = status;
        exchange->ending.time = time;
    } else {
        half_count(half, OBSERVER_ANSWERS_WITHOUT_REQUEST, 1);
        half->watch->has_lost_request = false;
    }
    return exchange;
}

void pairing_take_body(const struct half *half, uint64_t bytes, nanos time)
{
    const struct watch *watch = half->watch;

    if (half_is_client(half) && watch->asking) {
        watch->asking->ending.request_body_bytes += bytes;
    } else if (half_is_server(half) && watch->answering) {
        watch->answering->ending.answer_body_bytes += watch->answering->is_sized ? 0 : bytes;
        watch->answering->ending.time = MAX(watch->answering->ending.time, time);
    }
}

void pairing_end_message(const struct half *half)
{
    if (half_is_client(half))
        end_request(half);
    else
        end_answer(half);
}

/* A client that does not pipeline gets its answer at the exchange's floor. */
static bool starts_within(const struct half *half, const struct exchange *exchange, uint32_t length)
{
    uint32_t offset = exchange->floor - half->side->next;

    return exchange->floor && offset < length && (offset || !half->watch->answering);
}

static void lose_answers(const struct half *half, uint32_t length, bool was_due)
{
    struct watch *watch = half->watch;
    uint32_t end = half->side->next + length;
    struct exchange *exchange;

    while ((exchange = pairing_waiting(watch))) {
        bool is_due = was_due && (!exchange->floor || seq_before(exchange->floor, end));
        bool is_pipelined = exchange->next && exchange->next->floor == exchange->floor;

        /* The gap may hold no more than a 100 (Continue). */
        if (half->side->has_spoken &&
            (exchange->expects_continue || !(is_due || starts_within(half, exchange, length))))
            break;
        if (!half->side->has_spoken && !seq_before(exchange->floor, end))
            break;
        if (exchange->follows_lost_request) {
            exchange->follows_lost_request = false;
            break;
        }
        end_answer(half);
        end_exchange(half, exchange);
        if (is_pipelined && half->side->has_spoken)
            break;
        was_due = false;
    }
    watch->has_doubt = watch->oldest != NULL;
    watch->doubt_ends = end;
}

void pairing_take_gap(const struct half *half, uint32_t length, bool was_due)
{
    if (half_is_server(half)) {
        lose_answers(half, length, was_due);
    } else {
        half->watch->has_request_gap = true;
        half->watch->has_lost_request |= was_due;
    }
}

void pairing_end_all(const struct half *half)
{
    end_request(half);
    while (half->watch->oldest)
        end_exchange(half, half->watch->oldest);
}
