/* The table of watches, and their lives. There are two timers: a stalled watch is looked at after
 * each WATCH_GRACE, and a silent one is forgotten after its stage's time to live. */
#include "observe/watch.h"

#define MAX_CLOSED_WATCHES 8192
#define MIN_PIECES         16
#define FIRST_BUCKETS      1024

static const nanos times_to_live[WATCH_STAGES] = {
    [WATCH_CLOSED] = 30 * SECOND,
    [WATCH_HALF_OPEN] = 2 * MINUTE,
    [WATCH_OPEN] = 30 * MINUTE,
};

static const char *const count_names[OBSERVER_COUNTS] = {
    [OBSERVER_CONNECTIONS] = "connections",
    [OBSERVER_CONNECTIONS_OPEN] = "connections_open",
    [OBSERVER_CONNECTIONS_TIMED_OUT] = "connections_timed_out",
    [OBSERVER_CONNECTIONS_EVICTED] = "connections_evicted",
    [OBSERVER_REQUESTS] = "requests",
    [OBSERVER_REQUESTS_MALFORMED] = "requests_malformed",
    [OBSERVER_REQUESTS_UNANSWERED] = "requests_unanswered",
    [OBSERVER_REQUESTS_EVICTED] = "requests_evicted",
    [OBSERVER_ANSWERS_WITHOUT_REQUEST] = "answers_without_request",
    [OBSERVER_TLS_HELLOS] = "tls_hellos",
    [OBSERVER_SEGMENTS_REPEATED] = "segments_repeated",
    [OBSERVER_SEGMENTS_HELD] = "segments_held",
    [OBSERVER_BUFFERS_FULL] = "buffers_full",
    [OBSERVER_GAPS] = "gaps",
    [OBSERVER_BYTES_MISSING] = "bytes_missing",
    [OBSERVER_BYTES_SKIPPED] = "bytes_skipped",
    [OBSERVER_MESSAGES_SKIPPED] = "messages_skipped",
    [OBSERVER_HEADS_CUT] = "heads_cut",
};

const char *observer_count_name(enum observer_count count)
{
    return count_names[count];
}

const struct counter *observer_counters(const struct observer *observer)
{
    return observer->counters;
}

static bool reserve_tables(struct observer *observer)
{
    const struct observer_settings *settings = &observer->settings;
    size_t watches = MAX(settings->connections, 1);
    size_t pieces = MAX(settings->buffered_bytes / sizeof(struct piece), MIN_PIECES);
    int node = settings->node;
    enum memory_use use = settings->memory_use;

    while (observer->widest_mask < watches - 1)
        observer->widest_mask = observer->widest_mask * 2 + 1;
    /* A worker cannot pause to spread its watches, so it starts with every bucket. */
    observer->bucket_mask = observer->widest_mask;
    if (use == MEMORY_ON_DEMAND)
        observer->bucket_mask &= FIRST_BUCKETS - 1;
    observer->spare_exchanges = watches / 2 + WATCH_MAX_EXCHANGES;
    observer->buckets = memory_reserve((observer->widest_mask + 1) * sizeof(void *), node, use);
    return observer->buckets &&
           slots_reserve(&observer->watches, watches, sizeof(struct watch), node, use) &&
           slots_reserve(&observer->pieces, pieces, sizeof(struct piece), node, use) &&
           slots_reserve(&observer->exchanges, watches + observer->spare_exchanges,
                         sizeof(struct exchange), node, use);
}

struct observer *observer_create(const struct observer_settings *settings)
{
    size_t content_bytes = MAX(settings->content_bytes, HTTP_MAX_CONTENT_BYTES);
    struct observer *observer =
        memory_reserve(sizeof(*observer) + OBSERVER_MOST_HEAD_BYTES + content_bytes, settings->node,
                       settings->memory_use);

    if (!observer)
        return NULL;
    observer->settings = *settings;
    observer->settings.content_bytes = content_bytes;
    for (unsigned stage = 0; stage < WATCH_STAGES; stage++)
        list_init(&observer->by_age[stage]);
    list_init(&observer->stalled);
    list_init(&observer->holding);
    if (!reserve_tables(observer)) {
        observer_destroy(observer);
        return NULL;
    }
    return observer;
}

void observer_destroy(struct observer *observer)
{
    if (!observer)
        return;
    memory_release(observer->exchanges.memory);
    memory_release(observer->pieces.memory);
    memory_release(observer->watches.memory);
    memory_release(observer->buckets);
    memory_release(observer);
}

static void count(struct observer *observer, enum observer_count count, int64_t amount)
{
    counter_add(&observer->counters[count], amount);
}

/* Makes it the freshest of that stage. */
static void set_stage(struct observer *observer, struct watch *watch, enum watch_stage stage)
{
    int closed = (stage == WATCH_CLOSED) - (watch->stage == WATCH_CLOSED);

    observer->closed_count += closed;
    count(observer, OBSERVER_CONNECTIONS_OPEN, -closed);
    watch->stage = stage;
    watch->heard_at = observer->now;
    list_remove(&watch->by_age);
    list_append(&observer->by_age[stage], &watch->by_age);
}

/* NULL if the stage has none. */
static struct watch *stalest(const struct observer *observer, enum watch_stage stage)
{
    const struct list *list = &observer->by_age[stage];

    return list_is_empty(list) ? NULL : CONTAINER_OF(list->next, struct watch, by_age);
}

static void release_pieces(struct observer *observer, struct watch *watch)
{
    reassembly_give_up(observer, watch, true);
    for (unsigned i = 0; i < COUNT_OF(watch->sides); i++) {
        struct half half = half_of(observer, watch, i);

        messages_drop_head(&half);
    }
    list_remove(&watch->holding);
}

static void close_watch(struct observer *observer, struct watch *watch)
{
    struct half half = half_of(observer, watch, 0);

    release_pieces(observer, watch);
    pairing_end_all(&half);
    tags_settle_all(observer, watch);
    list_remove(&watch->stalled);
    watch->is_closing = false;
    set_stage(observer, watch, WATCH_CLOSED);
}

static void forget(struct observer *observer, struct watch *watch)
{
    struct watch **link = watch->bucket;

    if (watch->stage != WATCH_CLOSED)
        close_watch(observer, watch);
    while (*link != watch)
        link = &(*link)->next_in_bucket;
    *link = watch->next_in_bucket;
    list_remove(&watch->by_age);
    observer->closed_count--;
    slots_give(&observer->watches, watch);
}

/* Starts the grace if there is something to wait for, and closes the watch if all is said. */
static void review(struct observer *observer, struct watch *watch)
{
    struct half halves[] = {half_of(observer, watch, 0), half_of(observer, watch, 1)};
    struct side *sides = watch->sides;

    if (sides[0].has_ended && sides[1].has_ended) {
        close_watch(observer, watch);
        return;
    }
    for (unsigned i = 0; i < COUNT_OF(halves); i++)
        watch->is_closing |= sides[i].has_ended && !sides[!i].has_spoken;
    if (!side_has_pieces(&sides[0]) && !side_has_pieces(&sides[1]))
        list_remove(&watch->holding);
    else if (!list_is_linked(&watch->holding))
        list_append(&observer->holding, &watch->holding);
    if (!list_is_linked(&watch->stalled) &&
        (watch->is_closing || reassembly_is_stalled(&halves[0]) ||
         reassembly_is_stalled(&halves[1]))) {
        sides[0].overdue = sides[0].acked;
        sides[1].overdue = sides[1].acked;
        watch->grace_ends = observer->now + WATCH_GRACE;
        list_append(&observer->stalled, &watch->stalled);
    }
}

/* A watch closes after a whole grace of silence, since data may cross a reset. */
static void end_grace(struct observer *observer, struct watch *watch)
{
    list_remove(&watch->stalled);
    if (watch->is_closing && observer->now - watch->heard_at >= WATCH_GRACE) {
        close_watch(observer, watch);
    } else {
        reassembly_give_up(observer, watch, false);
        review(observer, watch);
    }
}

static OUT_OF_LINE void forget_silent(struct observer *observer, nanos now)
{
    /* No watch that is heard from now on can expire sooner. */
    nanos next = observer->now + times_to_live[WATCH_CLOSED];

    for (unsigned stage = 0; stage < WATCH_STAGES; stage++) {
        struct watch *watch;

        while ((watch = stalest(observer, stage)) &&
               now - watch->heard_at >= times_to_live[stage]) {
            observer->now = MAX(observer->now, watch->heard_at + times_to_live[stage]);
            count(observer, OBSERVER_CONNECTIONS_TIMED_OUT, stage != WATCH_CLOSED);
            forget(observer, watch);
        }
        if (watch)
            next = MIN(next, watch->heard_at + times_to_live[stage]);
    }
    observer->next_expiry = next;
}

void observer_advance(struct observer *observer, nanos now)
{
    /* Far enough from the end of time that a deadline cannot wrap. */
    now = MIN(now, NEVER - DAY);
    if (now <= observer->now)
        return;
    while (!list_is_empty(&observer->stalled)) {
        struct watch *watch = CONTAINER_OF(observer->stalled.next, struct watch, stalled);

        if (watch->grace_ends > now)
            break;
        observer->now = watch->grace_ends;
        end_grace(observer, watch);
    }
    if (UNLIKELY(now >= observer->next_expiry))
        forget_silent(observer, now);
    observer->now = now;
}

void observer_finish(struct observer *observer)
{
    /* Requests that are still held keep their times only if no ending is told before them. */
    for (struct list *link; (link = list_shift(&observer->stalled));)
        reassembly_give_up(observer, CONTAINER_OF(link, struct watch, stalled), true);
    for (unsigned stage = 0; stage < WATCH_STAGES; stage++) {
        for (struct watch *watch; (watch = stalest(observer, stage));)
            forget(observer, watch);
    }
}

static uint64_t hash_endpoint(const struct hash_key *key, const struct endpoint *endpoint)
{
    uint64_t address = hash_mix(endpoint->address.halves[0] ^ key->words[0] ^ 0x9e3779b97f4a7c15,
                                endpoint->address.halves[1] ^ key->words[1]);

    return hash_mix(address ^ endpoint->port, key->words[0] ^ 0xbf58476d1ce4e5b9);
}

/* The same for both directions. */
static struct watch **bucket_of(const struct observer *observer, const struct endpoint *one,
                                const struct endpoint *other)
{
    const struct hash_key *key = &observer->settings.key;
    uint64_t hash = hash_endpoint(key, one) + hash_endpoint(key, other);

    return &observer->buckets[hash & observer->bucket_mask];
}

static void link_watch(struct watch *watch, struct watch **bucket)
{
    watch->bucket = bucket;
    watch->next_in_bucket = *bucket;
    *bucket = watch;
}

static bool is_crowded(const struct observer *observer)
{
    size_t watches =
        observer->closed_count + counter_read(&observer->counters[OBSERVER_CONNECTIONS_OPEN]);

    return watches > observer->bucket_mask / 4 && observer->bucket_mask < observer->widest_mask;
}

/* Doubles the buckets in use. A watch stays in its bucket or moves to a new one. */
static RARE void spread_watches(struct observer *observer)
{
    size_t old_count = observer->bucket_mask + 1;

    observer->bucket_mask += old_count;
    for (size_t i = 0; i < old_count; i++) {
        struct watch *next = observer->buckets[i];

        observer->buckets[i] = NULL;
        for (struct watch *watch; (watch = next);) {
            next = watch->next_in_bucket;
            link_watch(watch,
                       bucket_of(observer, &watch->sides[0].source, &watch->sides[1].source));
        }
    }
}

static bool find_half(struct observer *observer, struct watch *const *bucket,
                      const struct seen_segment *segment, struct half *half)
{
    for (struct watch *watch = *bucket; watch; watch = watch->next_in_bucket) {
        unsigned index = !endpoint_equal(&watch->sides[0].source, &segment->source);

        *half = half_of(observer, watch, index);
        if (endpoint_equal(&half->side->source, &segment->source) &&
            endpoint_equal(&half->peer->source, &segment->destination))
            return true;
    }
    return false;
}

static void make_room_for_watch(struct observer *observer)
{
    while (observer->closed_count > MAX_CLOSED_WATCHES)
        forget(observer, stalest(observer, WATCH_CLOSED));
    for (unsigned stage = 0; !observer->watches.available; stage++) {
        struct watch *watch = stalest(observer, stage);

        if (watch) {
            count(observer, OBSERVER_CONNECTIONS_EVICTED, stage != WATCH_CLOSED);
            forget(observer, watch);
        }
    }
}

/* Enough to gather or hold the segment, at the cost of those who have held pieces longest. */
static void make_room_for_bytes(struct observer *observer, size_t length)
{
    while (observer->pieces.available < length / PIECE_BYTES + 2 &&
           !list_is_empty(&observer->holding)) {
        count(observer, OBSERVER_BUFFERS_FULL, 1);
        release_pieces(observer, CONTAINER_OF(observer->holding.next, struct watch, holding));
    }
}

static struct half open_half(struct observer *observer, struct watch **bucket,
                             const struct seen_segment *segment)
{
    make_room_for_watch(observer);

    struct watch *watch = slots_take(&observer->watches);

    *watch = (struct watch){.stage = WATCH_HALF_OPEN};
    link_watch(watch, bucket);
    watch->sides[0].source = segment->source;
    watch->sides[1].source = segment->destination;
    list_init(&watch->tags);
    count(observer, OBSERVER_CONNECTIONS, 1);
    count(observer, OBSERVER_CONNECTIONS_OPEN, 1);
    if (is_crowded(observer))
        spread_watches(observer);
    return half_of(observer, watch, 0);
}

static enum watch_stage stage_of(const struct watch *watch)
{
    const struct side *sides = watch->sides;
    bool is_in_use = (sides[0].has_started || sides[1].has_started) && !sides[0].has_ended &&
                     !sides[1].has_ended;

    return is_in_use || watch->oldest ? WATCH_OPEN : WATCH_HALF_OPEN;
}

/* After a reset that its peer did not heed, a connection goes on. */
static bool revives(const struct half *half, const struct seen_segment *segment)
{
    return segment->length && !half->side->has_ended &&
           (!half->side->has_started ||
            seq_before(half->side->next, segment->seq + segment->length));
}

static void follow(const struct half *half, const struct seen_segment *segment,
                   struct segment_tag *tag)
{
    struct watch *watch = half->watch;

    if (tag)
        tags_add(half, segment, tag);
    if (watch->stage == WATCH_CLOSED && !revives(half, segment)) {
        half_count(half, OBSERVER_SEGMENTS_REPEATED, segment->length > 0);
        tags_settle_all(half->observer, watch);
        return;
    }
    /* RFC 9293 section 3.5.3: the data of a reset is no part of the stream. */
    if (segment->flags & TCP_RST) {
        watch->is_closing = true;
    } else {
        watch->is_closing &= !segment->length;
        reassembly_take(half, segment);
    }
    set_stage(half->observer, watch, stage_of(watch));
    review(half->observer, watch);
}

void observer_take(struct observer *observer, const struct seen_segment *segment,
                   struct segment_tag *tag)
{
    struct watch **bucket = bucket_of(observer, &segment->source, &segment->destination);
    struct half half;

    observer_advance(observer, segment->time);
    make_room_for_bytes(observer, segment->payload.length);

    bool is_known = find_half(observer, bucket, segment, &half);
    bool may_open = !(segment->flags & TCP_RST) && (segment->length || segment->flags & TCP_SYN);

    if (is_known && may_open && reassembly_is_new_connection(&half, segment)) {
        forget(observer, half.watch);
        is_known = false;
    }
    if (!is_known && may_open)
        half = open_half(observer, bucket, segment);
    if (is_known || may_open) {
        follow(&half, segment, tag);
    } else if (tag) {
        *tag = (struct segment_tag){0};
        tags_settle(observer, tag, 0);
    }
}
