/* Answers come in the order of their requests (RFC 9112 section 9.3.2). Once a gap has broken that
 * count, acknowledgements restore it: an answer acknowledges its request, and starts no earlier
 * than what that request acknowledged.
 *
 * They cannot tell the requests of a pipeline apart, and no status is better than a wrong one. A
 * gap among the answers is taken to hide as few as it can, and the statuses after it are guesses
 * until the count comes out even. After a gap among the requests, nothing can show that it has. */
#include "observe/watch.h"

/* A guess holds back its ending, and so counts as concurrent. */
#define MAX_EXCHANGES_WITH_GUESSES 64

static nanos time_to_tell(struct observer *observer, nanos time)
{
    observer->told = MAX(observer->told, time);
    return observer->told;
}

static void tell_ending(const struct half *half, const struct exchange *exchange)
{
    const struct witness *witness = &half->observer->settings.witness;
    struct ending ending = exchange->ending;

    if (exchange->is_unplaced && ending.status) {
        ending.status = 0;
        ending.answer_body_bytes = 0;
        half_count(half, OBSERVER_REQUESTS_UNANSWERED, 1);
    }
    ending.duration = NEVER;
    if (ending.status)
        ending.duration = MAX(ending.time, exchange->asked_at) - exchange->asked_at;
    ending.time = time_to_tell(half->observer, ending.time);
    witness->end(witness->context, exchange->ticket, &ending);
}

/* An exchange that is over stays while an older one is not, while its head is still coming, or
 * while its status is a guess. */
static void release_ended(const struct half *half)
{
    struct watch *watch = half->watch;

    for (struct exchange *exchange; (exchange = watch->oldest) && exchange->is_over;) {
        if (exchange->is_guess || (exchange == watch->asking && !exchange->has_begun))
            return;
        if (exchange->has_begun)
            tell_ending(half, exchange);
        if (exchange == watch->asking)
            watch->asking = NULL;
        watch->oldest = exchange->next;
        if (--watch->exchange_count)
            half->observer->spare_exchanges++;
        else
            watch->has_doubt = watch->is_guessing = false;
        slots_give(&half->observer->exchanges, exchange);
    }
}

static void settle_guesses(const struct watch *watch, bool were_right)
{
    if (!watch->is_guessing)
        return;
    for (struct exchange *exchange = watch->oldest; exchange; exchange = exchange->next) {
        exchange->is_unplaced |= exchange->is_guess && !were_right;
        exchange->is_guess = false;
    }
}

static void end_exchange(const struct half *half, struct exchange *exchange)
{
    if (exchange == half->watch->answering)
        half->watch->answering = NULL;
    if (!exchange->is_over && !exchange->ending.status) {
        exchange->ending.time = half->observer->now;
        half_count(half, OBSERVER_REQUESTS_UNANSWERED, 1);
        settle_guesses(half->watch, false);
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
        settle_guesses(watch, false);
        end_exchange(half, watch->oldest);
        watch->has_request_gap = true;
        /* Its answer may yet come, and would be taken for the next one's. */
        if (watch->oldest)
            watch->oldest->follows_lost_request = true;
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
        .follows_lost_request = watch->has_lost_request && client->message_ack,
        .starts_batch = client->message_ack != watch->last_floor,
        /* The rest of a cut segment may have held more of the pipeline. */
        .may_follow_lost_request = watch->has_request_gap && watch->oldest && client->message_ack &&
                                   client->message_ack == watch->last_floor,
    };
    if (watch->exchange_count++) {
        half->observer->spare_exchanges--;
        watch->newest->next = exchange;
    } else {
        watch->oldest = exchange;
    }
    watch->newest = watch->asking = exchange;
    /* A request may be read after the gap that hid its answer. */
    if (watch->doubt_ends && exchange->floor && seq_before(exchange->floor, watch->doubt_ends))
        watch->has_doubt = watch->is_guessing = true;
    watch->last_floor = exchange->floor;
    watch->has_request_gap = watch->has_lost_request = false;
    return exchange;
}

/* Whether an answer that starts at `seq` and acknowledges `ack` can be this exchange's. */
static bool may_answer(const struct exchange *exchange, uint32_t seq, uint32_t ack)
{
    return !exchange->floor || !ack ||
           (!seq_before(seq, exchange->floor) && seq_before(exchange->seq, ack));
}

/* A request may be captured long after its answer. It must not wait for the next one. */
static void claim_stray(const struct half *half, struct exchange *exchange)
{
    struct stray_answer *stray = &half->watch->stray;

    if (!exchange->floor || !may_answer(exchange, stray->seq, stray->ack)) {
        stray->ack = 0;
        return;
    }
    if (stray->status && exchange->floor == stray->seq) {
        exchange->ending.status = stray->status;
        exchange->ending.time = exchange->asked_at;
        stray->status = 0;
        counter_add(&half->observer->counters[OBSERVER_ANSWERS_WITHOUT_REQUEST], -1);
    } else {
        half->watch->has_request_gap = true;
    }
    end_exchange(half, exchange);
}

bool pairing_begin(const struct half *half, struct sighting *sighting)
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
    sighting->mac = half->side->mac;
    sighting->origin = half->watch->has_origin ? &half->watch->origin : NULL;
    exchange->ticket = witness->begin(witness->context, sighting);
    if (UNLIKELY(exchange->ticket == WITNESS_WANTS_CONTENT))
        return false;
    exchange->has_begun = true;
    half->side->marks = exchange->marks = tags_marks_of(half->observer, exchange->ticket);
    if (sighting->request) {
        exchange->method_kind = sighting->request->method_kind;
        exchange->expects_continue = sighting->request->expects_continue;
    } else {
        exchange->is_over = true;
    }
    if (UNLIKELY(half->watch->stray.ack) && !exchange->is_over && !exchange->ending.status)
        claim_stray(half, exchange);
    release_ended(half);
    return true;
}

struct exchange *pairing_waiting(const struct watch *watch)
{
    struct exchange *exchange = watch->oldest;

    while (exchange && (exchange->is_over || exchange->ending.status))
        exchange = exchange->next;
    return exchange;
}

static bool may_take(const struct half *half, const struct exchange *exchange)
{
    return exchange && may_answer(exchange, half->side->message_seq, half->side->message_ack);
}

/* A client that does not overlap asks again only when it has all that it was owed. */
static bool is_overtaken(const struct half *half, const struct exchange *exchange)
{
    const struct watch *watch = half->watch;
    const struct exchange *later = exchange->next;

    if (!watch->has_doubt || watch->overlaps || !seq_before(exchange->floor, watch->doubt_ends))
        return false;
    while (later && !seq_before(exchange->floor, later->floor))
        later = later->next;
    return may_take(half, later);
}

/* Ends the exchanges whose answers a gap has hidden, as a later request shows. */
static struct exchange *skip_overtaken(const struct half *half)
{
    struct exchange *exchange;

    while ((exchange = pairing_waiting(half->watch)) && is_overtaken(half, exchange))
        end_exchange(half, exchange);
    return exchange;
}

/* Whether the server had everything before `seq` when it began this answer. */
static bool acknowledges(const struct half *half, uint32_t seq)
{
    return !half->side->message_ack || !seq_before(half->side->message_ack, seq);
}

/* Whether the answer is to a request that the input lacks, and that came before this one. */
static bool answers_lost_request(const struct half *half, struct exchange *exchange, bool is_final)
{
    struct watch *watch = half->watch;
    bool is_owed = exchange->follows_lost_request;

    if (!is_owed && !exchange->follows_gap && !watch->is_miscounted)
        return false;
    watch->is_miscounted |= is_owed && watch->overlaps;
    if (is_final && acknowledges(half, exchange->seq))
        exchange->follows_lost_request = false;
    if (!may_take(half, exchange))
        return true;
    if (is_owed || exchange->may_follow_lost_request)
        watch->is_miscounted = true;
    else if (exchange->starts_batch && exchange->floor == half->side->message_seq)
        watch->is_miscounted &= watch->overlaps;
    return is_owed;
}

/* The exchange of the answer that the half is reading, or NULL. */
static struct exchange *match(const struct half *half, bool is_final)
{
    end_answer(half);

    struct exchange *exchange = skip_overtaken(half);

    /* A server may answer, and mostly refuses, before it has the whole head. */
    if (!exchange && is_final && half->peer->state == READING_HEAD && !half->watch->asking)
        exchange = open_exchange(half, half->peer);
    return exchange && !answers_lost_request(half, exchange, is_final) ? exchange : NULL;
}

/* Decides how far the exchange can be trusted to be the answer's. */
static void weigh_match(const struct half *half, struct exchange *exchange)
{
    struct watch *watch = half->watch;
    const struct exchange *next = exchange->next;

    /* With nothing lost, a later request was sent before this answer had come. */
    if (!watch->has_doubt && next && next->starts_batch && next->floor)
        watch->overlaps |= !seq_before(half->side->message_seq, next->floor);
    exchange->is_unplaced = watch->is_miscounted;
    if (!watch->is_guessing)
        return;
    exchange->is_guess = true;
    if (!may_take(half, next)) {
        settle_guesses(watch, true);
        watch->is_guessing = false;
    } else if (watch->exchange_count > MAX_EXCHANGES_WITH_GUESSES) {
        settle_guesses(watch, false);
    }
    release_ended(half);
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
    /* A server may refuse a body that is still to come. */
    if (UNLIKELY(half->watch->kept.first) && pairing_waiting(half->watch) == half->watch->asking)
        contents_give_up(half);

    struct exchange *exchange = match(half, true);

    half->watch->answering = exchange;
    half->side->marks = exchange ? exchange->marks : 0;
    if (exchange) {
        exchange->ending.status = status;
        exchange->ending.time = time;
        weigh_match(half, exchange);
    } else {
        half_count(half, OBSERVER_ANSWERS_WITHOUT_REQUEST, 1);
        half->watch->stray =
            (struct stray_answer){half->side->message_seq, half->side->message_ack, status};
        half->watch->has_lost_request &= !acknowledges(half, half->peer->next);
    }
    return exchange;
}

void pairing_show_answer(const struct half *half, const struct exchange *exchange,
                         const struct http_head *head)
{
    const struct witness *witness = &half->observer->settings.witness;

    if (witness->answer && exchange->has_begun && !exchange->is_unplaced)
        witness->answer(witness->context, exchange->ticket, head);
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

    return exchange->floor && !half->watch->overlaps && offset < length &&
           (offset || !half->watch->answering);
}

/* Ends the exchanges whose answers surely start in the gap. */
static void lose_answers(const struct half *half, uint32_t length, bool was_due)
{
    const struct watch *watch = half->watch;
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
        if (exchange->follows_lost_request && !seq_before(half->side->next, exchange->floor)) {
            exchange->follows_lost_request = false;
            exchange->may_follow_lost_request = true;
            break;
        }
        end_answer(half);
        end_exchange(half, exchange);
        if (is_pipelined && half->side->has_spoken)
            break;
        was_due = false;
    }
}

/* Notes what else a gap that ends at `end` may hide. */
static void doubt_answers(const struct half *half, uint32_t end)
{
    struct watch *watch = half->watch;
    struct exchange *exchange = pairing_waiting(watch);

    /* The answer to a lost request, for one. */
    if (exchange && seq_before(half->side->next, exchange->floor))
        exchange->follows_lost_request = false;
    watch->has_lost_request &= exchange != NULL;
    watch->is_guessing |= exchange && (!exchange->floor || seq_before(exchange->floor, end));
    watch->has_doubt = watch->oldest != NULL;
    watch->doubt_ends = end;
}

void pairing_take_gap(const struct half *half, uint32_t length, bool was_due)
{
    if (half_is_server(half)) {
        lose_answers(half, length, was_due);
        doubt_answers(half, half->side->next + length);
    } else {
        half->watch->has_request_gap = true;
        half->watch->has_lost_request |= was_due;
    }
}

void pairing_end_all(const struct half *half)
{
    contents_give_up(half);
    settle_guesses(half->watch, false);
    end_request(half);
    while (half->watch->oldest)
        end_exchange(half, half->watch->oldest);
}
