#include "policy/routine.h"

#include "policy/allowance.h"
#include "policy/lease.h"

/* A request as it stands with one profile: a finding, cut down. */
struct entry {
    const struct family *family;
    struct delta *delta;
    enum profile_per per;
};

/* The plain limit with the least share left, among the entries so far. */
struct nearest {
    struct allowance allowance;
    const struct ledger *ledger;
    const struct backdrop *backdrop;
};

static bool has_more_at_stake(const struct hearing *hearing, const struct reading *reading)
{
    return reading->access != ACCESS_USUAL || hearing->covers[SANCTION_QUARANTINE].key ||
           hearing->covers[SANCTION_SUSPENSION].key || reading->estimate || reading->type->heavy ||
           reading->service->capacity || counter_read(&hearing->judge->queues.waiting);
}

/* What family_is_calm() asks of all but requests and cost, on the two parts of a balance. */
static bool is_rest_calm(const struct family *family, const int64_t *calm,
                         const struct backdrop *backdrop, const struct delta *delta)
{
    struct shape shape = family->book.shape;

    for (size_t column = LEAST_COLUMNS, end = family->sums_end; column < end; column++) {
        int64_t sum = (int64_t)(backdrop->of[column] + delta->of[column]);

        if (UNLIKELY(sum > calm[family->column_numbers[column]]))
            return false;
    }
    if (!shape.has_gauges)
        return true;

    int64_t level = backdrop_gauges(backdrop, shape)->level + delta_gauges(delta, shape)->level;

    return !family_uses(family, RULE_GAP) && MAX(level, 0) < calm[RULE_CONCURRENT];
}

/* False if the profile needs a full hearing. `nearest` is NULL if answers tell of no limit. */
static bool look_up(struct hearing *hearing, const struct config_profile *profile,
                    struct entry *entry, struct nearest *nearest)
{
    const struct judge *judge = hearing->judge;
    enum profile_per per = subject_per(hearing->reading, profile->per);
    uint64_t id = hearing_subject(hearing, per)->id;
    const struct profile_state *state = &judge->policy->profiles[profile->index];
    const struct terms *terms = profile_state_terms(state);
    const struct family *family = state->family;
    const struct ledger *ledger = &judge->ledgers[family->number];
    struct delta *delta = ledger_head(ledger, id, hearing->now);
    const struct backdrop *backdrop = LIKELY(delta) ? ledger_backdrop(ledger, delta) : NULL;

    if (UNLIKELY(!backdrop))
        return false;

    uint32_t weight = hearing->reading->weight;
    uint64_t requests = backdrop->of[COLUMN_REQUESTS] + delta->of[COLUMN_REQUESTS] + 1;
    uint64_t cost = backdrop->of[COLUMN_COST] + delta->of[COLUMN_COST] + weight;

    if (UNLIKELY((int64_t)requests > terms->calm[RULE_REQUESTS] ||
                 (int64_t)cost > terms->calm[RULE_COST] ||
                 !(family->is_plain || is_rest_calm(family, terms->calm, backdrop, delta))))
        return false;
    *entry = (struct entry){family, delta, per};
    if (nearest && allowance_narrow(&nearest->allowance, terms, requests, cost)) {
        nearest->allowance.profile = profile;
        nearest->ledger = ledger;
        nearest->backdrop = backdrop;
    }
    return judge->policy->worker_count <= 1 ||
           lease_is_ample(judge, family, terms, id, delta, weight);
}

static bool has_kin(const struct entry *entries, const struct entry *entry)
{
    for (const struct entry *earlier = entries; earlier != entry; earlier++) {
        if (UNLIKELY(earlier->family == entry->family))
            return true;
    }
    return false;
}

static void count(const struct entry *entry, uint32_t weight, struct ticket *ticket, nanos now)
{
    const struct family *family = entry->family;
    struct delta *delta = entry->delta;

    delta->of[COLUMN_REQUESTS]++;
    delta->of[COLUMN_COST] += weight;
    if (family->book.shape.has_gauges) {
        struct gauges start = family_gauges_of_start(family, ticket != NULL, now);

        gauges_add(delta_gauges(delta, family->book.shape), &start);
    }
    if (ticket && family->needs_end)
        ticket->charges[ticket->charge_count++] =
            (struct charge){family, delta->id, delta->step, delta->generation, entry->per, delta};
}

bool routine_admit(struct hearing *hearing, struct verdict *verdict)
{
    const struct config_lineup *lineup = hearing->lineup;
    struct entry entries[CONFIG_MAX_CLIENT_PROFILES];
    struct entry *end = entries;
    struct nearest nearest = {0};
    bool tells_limit = hearing->judge->policy->config->clients.rate_limit_fields;
    bool is_measured = false;

    if (UNLIKELY(has_more_at_stake(hearing, &verdict->reading)))
        return false;
    for (size_t i = 0; i < lineup->count; i++) {
        if (!hearing_applies(hearing, lineup->profiles[i]))
            continue;
        if (UNLIKELY(!look_up(hearing, lineup->profiles[i], end, tells_limit ? &nearest : NULL) ||
                     has_kin(entries, end)))
            return false;
        is_measured |= end++->family->needs_end;
    }
    if (nearest.ledger)
        verdict->allowance =
            allowance_complete(nearest.allowance, nearest.allowance.profile, nearest.ledger,
                               nearest.backdrop->occupied, hearing->now);

    bool needs_ticket = is_measured || verdict->allowance.profile;
    struct ticket *ticket = needs_ticket ? judge_take_ticket(hearing->judge) : NULL;

    for (const struct entry *entry = entries; entry != end; entry++)
        count(entry, verdict->reading.weight, ticket, hearing->now);
    if (ticket)
        ticket_issue(ticket, verdict, is_measured, hearing->now);
    return true;
}
