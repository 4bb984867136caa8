#include "observe/docket.h"

#include "base/heap.h"
#include "observe/slots.h"

struct docket_entry {
    struct docket *docket;
    struct ticket *ticket; /* NULL once it is refused after a wait */
    void *owner;
    nanos lateness; /* how much later than in the input it is forwarded */
    nanos arrived_at;
    nanos ended_at; /* in the input; NEVER until that is known */
    struct outcome outcome;
};

struct docket {
    struct docket_settings settings;
    struct slots entries;
    struct heap by_end; /* those that have ended in the input, but not yet here */
    uint32_t waiting;
    nanos now;
};

static const struct outcome no_outcome = {.duration = NEVER};

struct docket *docket_create(const struct docket_settings *settings)
{
    struct docket *docket = memory_reserve(sizeof *docket, settings->node, MEMORY_RESIDENT);

    /* One for each ticket, and as many for the refused that have given theirs back. */
    uint32_t capacity = 2 * settings->config->limits.connections;

    if (!docket)
        return NULL;
    docket->settings = *settings;
    if (slots_reserve(&docket->entries, capacity, sizeof(struct docket_entry), settings->node,
                      MEMORY_ON_DEMAND) &&
        heap_init(&docket->by_end, capacity))
        return docket;
    docket_destroy(docket);
    return NULL;
}

void docket_destroy(struct docket *docket)
{
    if (!docket)
        return;
    heap_uninit(&docket->by_end);
    memory_release(docket->entries.memory);
    memory_release(docket);
}

void docket_follow(struct docket *docket, const struct config *config, struct judge *judge)
{
    docket->settings.config = config;
    docket->settings.judge = judge;
}

static struct docket_entry *first_entry(const struct docket *docket)
{
    return (struct docket_entry *)docket->entries.memory;
}

/* Before every count, not every interval: no batch can then fill, however dense the input, and no
 * release comes late. */
static void merge(const struct docket *docket)
{
    if (docket->settings.policy)
        policy_merge_if_needed(docket->settings.policy, docket->now);
}

static void settle(struct docket *docket, struct docket_entry *entry)
{
    if (ticket_changes_counts(entry->ticket))
        merge(docket);
    judge_settle(docket->settings.judge, entry->ticket, &entry->outcome, docket->now);
    slots_give(&docket->entries, entry);
}

/* For an entry that has both its verdict and its end in the input. */
static void conclude(struct docket *docket, struct docket_entry *entry)
{
    nanos due = entry->ended_at + entry->lateness;

    if (!entry->ticket)
        slots_give(&docket->entries, entry);
    else if (due <= docket->now)
        settle(docket, entry);
    else
        heap_set(&docket->by_end, (uint32_t)(entry - first_entry(docket)), due);
}

static void take_turn(struct ticket *ticket, nanos now)
{
    struct docket_entry *entry = ticket->owner;
    struct docket *docket = entry->docket;
    struct verdict verdict = ticket->verdict;

    docket->now = MAX(docket->now, now);
    docket->waiting--;
    entry->lateness = verdict.waited + verdict.delay;
    if (verdict.kind == VERDICT_REJECTED) {
        judge_settle(docket->settings.judge, ticket, &no_outcome, now);
        entry->ticket = NULL;
    }
    verdict.ticket = NULL;
    docket->settings.decided(docket->settings.context, entry->owner, &verdict);
    if (entry->ended_at != NEVER)
        conclude(docket, entry);
}

static nanos next_end_at(const struct docket *docket)
{
    return docket->by_end.count ? docket->by_end.nodes[0].key : NEVER;
}

static nanos next_step_at(const struct docket *docket)
{
    bool calls_turns = docket->waiting && docket->settings.policy;

    return MIN(next_end_at(docket),
               calls_turns ? judge_next_turn_at(docket->settings.judge) : NEVER);
}

/* An end goes before a turn of the same time, since it may make room. */
static OUT_OF_LINE void take_step(struct docket *docket, nanos time)
{
    docket->now = MAX(docket->now, time);
    if (next_end_at(docket) == time) {
        uint32_t number = docket->by_end.nodes[0].item;

        heap_remove(&docket->by_end, number);
        settle(docket, first_entry(docket) + number);
    } else {
        merge(docket);
        judge_next_turn(docket->settings.judge, docket->now);
    }
}

void docket_advance(struct docket *docket, nanos now)
{
    /* A worker's judge is shared, and cannot be taken back to when a step was due. */
    if (!docket->settings.policy)
        docket->now = MAX(docket->now, now);
    for (nanos time; (time = next_step_at(docket)) <= now;)
        take_step(docket, time);
    docket->now = MAX(docket->now, now);
}

nanos docket_finish(struct docket *docket, nanos end)
{
    while (docket->waiting)
        take_step(docket, next_step_at(docket));
    docket_advance(docket, end);
    policy_merge(docket->settings.policy, docket->now);
    return docket->now;
}

static RARE void refuse_to_queue(struct verdict *verdict)
{
    verdict->pending = PENDING_NOTHING;
    verdict->kind = VERDICT_REJECTED;
    verdict->actions |= ACTION_BIT(ACTION_REJECT);
    verdict->status = 429;
    verdict->fault = VERDICT_QUEUE_FULL;
}

struct docket_entry *docket_begin(struct docket *docket, const struct sighting *sighting,
                                  struct verdict *verdict)
{
    struct judge *judge = docket->settings.judge;

    docket_advance(docket, sighting->time);
    merge(docket);
    judging_hear(judge, docket->settings.config, sighting, docket->now, verdict);

    struct ticket *ticket = verdict->ticket;

    verdict->ticket = NULL;
    if (!ticket)
        return NULL;
    if (UNLIKELY(verdict->pending && !docket->entries.available))
        refuse_to_queue(verdict);
    if (!docket->entries.available || (!verdict->pending && !ticket->is_measured)) {
        judge_settle(judge, ticket, &no_outcome, docket->now);
        return NULL;
    }

    struct docket_entry *entry = slots_take(&docket->entries);

    *entry = (struct docket_entry){
        .docket = docket,
        .ticket = ticket,
        .lateness = verdict->delay,
        .arrived_at = sighting->time,
        .ended_at = NEVER,
    };
    ticket->owner = entry;
    ticket->take_turn = take_turn;
    docket->waiting += verdict->pending == PENDING_TURN;
    return entry;
}

void docket_set_owner(struct docket_entry *entry, void *owner)
{
    entry->owner = owner;
}

uint32_t docket_answer(struct docket_entry *entry, const struct http_head *head)
{
    if (!entry->ticket)
        return 0;
    ticket_read_answer(entry->ticket, head);
    return entry->ticket->report.cost;
}

void docket_end(struct docket *docket, struct docket_entry *entry, const struct ending *ending)
{
    docket_advance(docket, ending->time);

    /* A log tells of an end as soon as of its start. */
    entry->ended_at =
        ending->duration == NEVER ? ending->time : entry->arrived_at + ending->duration;
    entry->outcome = (struct outcome){
        .status = ending->status,
        .duration = ending->duration,
        .bytes = ending->request_body_bytes + ending->answer_body_bytes,
    };
    if (!entry->ticket || !entry->ticket->verdict.pending)
        conclude(docket, entry);
}
