#include "policy/dossiers.h"

#define EXPIRY_BUDGET 8192 /* keeps a merge short when many fall due together */

bool dossiers_init(struct dossiers *dossiers, uint32_t capacity, const struct hash_key *key)
{
    dossiers->key = *key;
    dossiers->random.state = hash_bytes(key, "", 0);
    list_init(&dossiers->by_age);
    return roster_init(&dossiers->by_tag, capacity, sizeof(struct dossier)) &&
           roster_init(&dossiers->traces, capacity, sizeof(struct trace));
}

void dossiers_uninit(struct dossiers *dossiers)
{
    roster_uninit(&dossiers->traces);
    roster_uninit(&dossiers->by_tag);
}

static struct dossier *dossier_at(const struct dossiers *dossiers, uint32_t number)
{
    return CONTAINER_OF(roster_at(&dossiers->by_tag, number), struct dossier, entry);
}

static struct trace *trace_at(const struct dossiers *dossiers, uint32_t number)
{
    return CONTAINER_OF(roster_at(&dossiers->traces, number), struct trace, entry);
}

struct dossier *dossiers_find(const struct dossiers *dossiers, uint64_t tag)
{
    uint32_t number = tag ? roster_find(&dossiers->by_tag, tag) : ROSTER_ABSENT;

    return roster_found(number) ? dossier_at(dossiers, number) : NULL;
}

static uint64_t key_of(const struct dossiers *dossiers, const struct trace_id *id)
{
    return hash_bytes(&dossiers->key, id->bytes, sizeof id->bytes) | 1ULL << 63;
}

struct trace *dossiers_find_trace(const struct dossiers *dossiers, const struct trace_id *id)
{
    uint32_t number = roster_find(&dossiers->traces, key_of(dossiers, id));

    return roster_found(number) ? trace_at(dossiers, number) : NULL;
}

static struct trace *join_trace(struct dossiers *dossiers, const struct dispatch *dispatch)
{
    const struct trace_id *id = &dispatch->stopwatch.trace_id;
    struct trace *trace = dossiers_find_trace(dossiers, id);

    if (!trace) {
        trace = trace_at(dossiers, roster_insert(&dossiers->traces, key_of(dossiers, id)));
        trace->client = dispatch->voter.name;
        trace->is_contested = false;
        trace->opened = 0;
    }
    trace->is_contested |= trace->client != dispatch->voter.name;
    trace->dossier_count++;
    trace->tags[trace->opened++ % TRACE_RECENT_REQUESTS] = dispatch->stopwatch.tag;
    return trace;
}

struct dossier *dossiers_open(struct dossiers *dossiers, const struct dispatch *dispatch,
                              uint64_t tag)
{
    struct roster *roster = &dossiers->by_tag;

    if (roster->count == roster->capacity) {
        uint64_t unlucky = random_below(&dossiers->random, roster->capacity);

        dossiers_close(dossiers, dossier_at(dossiers, (uint32_t)unlucky));
        dossiers->evicted++;
    }

    struct dossier *dossier = dossier_at(dossiers, roster_insert(roster, tag));

    memset(&dossier->by_age, 0,
           offsetof(struct dossier, debtor) - offsetof(struct dossier, by_age));
    dossier->trace = dispatch->stopwatch.tag ? join_trace(dossiers, dispatch) : NULL;
    dossier->teaches = dispatch->teaches;
    dossier->type = dispatch->type;
    dossier->voter = dispatch->voter;
    dossier->debtor = dispatch->debtor;
    return dossier;
}

static void remove_entry(struct roster *roster, const struct roster_entry *entry)
{
    roster_remove(roster, (uint32_t)(((const char *)entry - roster->entries) / roster->entry_size));
}

void dossiers_close(struct dossiers *dossiers, struct dossier *dossier)
{
    list_remove(&dossier->by_age);
    list_remove(&dossier->in_batch);
    list_remove(&dossier->in_review);
    if (dossier->trace && !--dossier->trace->dossier_count)
        remove_entry(&dossiers->traces, &dossier->trace->entry);
    remove_entry(&dossiers->by_tag, &dossier->entry);
}

void dossiers_keep(struct dossiers *dossiers, struct dossier *dossier, nanos until)
{
    dossier->expires_at = until;
    list_remove(&dossier->by_age);
    list_append(&dossiers->by_age, &dossier->by_age);
}

void dossiers_expire(struct dossiers *dossiers, nanos now)
{
    for (int budget = EXPIRY_BUDGET; budget && !list_is_empty(&dossiers->by_age); budget--) {
        struct dossier *oldest = CONTAINER_OF(dossiers->by_age.next, struct dossier, by_age);

        if (oldest->expires_at > now)
            return;
        dossiers_close(dossiers, oldest);
    }
}
