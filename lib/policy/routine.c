#include "policy/routine.h"

#include "policy/allowance.h"
#include "policy/lease.h"

/* A request as it stands with one profile: a finding, cut down. */
struct entry {
    const struct config_profile *profile;
    const struct terms *terms;
    const struct family *family;
    struct delta *delta;
    const struct backdrop *backdrop;
    enum profile_per per;
};

static bool has_more_at_stake(const struct hearing *hearing, const struct reading *reading)
{
    return reading->access != ACCESS_USUAL || hearing->covers[SANCTION_QUARANTINE].key ||
           hearing->covers[SANCTION_SUSPENSION].key || reading->estimate || reading->type->heavy ||
           reading->service->capacity || counter_read(&hearing->judge->queues.waiting);
}

static uint64_t sum_of(const struct entry *entry, size_t column)
{
    return entry->backdrop->of[column] + entry->delta->of[column];
}

/* family_is_calm(), on the two parts of a balance. */
static bool is_calm(const struct entry *entry, uint32_t weight)
{
    const struct family *family = entry->family;
    const int64_t *calm = entry->terms->calm;

    if ((int64_t)sum_of(entry, COLUMN_REQUESTS) >= calm[RULE_REQUESTS] ||
        (int64_t)sum_of(entry, COLUMN_COST) + weight > calm[RULE_COST])
        return false;
    if (family->is_plain)
        return true;
    for (size_t column = LEAST_COLUMNS, end = family->sums_end; column < end; column++) {
        if (UNLIKELY((int64_t)sum_of(entry, column) > calm[family->column_numbers[column]]))
            return false;
    }
    if (!family->book.shape.has_gauges)
        return true;

    struct shape shape = family->book.shape;
    int64_t level =
        backdrop_gauges(entry->backdrop, shape)->level + delta_gauges(entry->delta, shape)->level;

    return !family_uses(family, RULE_GAP) && MAX(level, 0) < calm[RULE_CONCURRENT];
}

/* False if the profile needs a full hearing. */
static bool look_up(struct hearing *hearing, const struct config_profile *profile,
                    struct entry *result)
{
    const struct judge *judge = hearing->judge;
    enum profile_per per = subject_per(hearing->reading, profile->per);
    uint64_t id = hearing_subject(hearing, per)->id;
    const struct profile_state *state = &judge->policy->profiles[profile->index];
    const struct ledger *ledger = &judge->ledgers[state->family->number];
    struct delta *delta = ledger_find_with_backdrop(ledger, id, hearing->now);

    if (UNLIKELY(!delta))
        return false;

    struct entry entry = {profile, profile_state_terms(state),           state->family,
                          delta,   delta_backdrop(delta, ledger->shape), per};
    uint32_t weight = hearing->reading->weight;

    *result = entry;
    return LIKELY(is_calm(&entry, weight)) &&
           (judge->policy->worker_count <= 1 ||
            lease_is_ample(judge, entry.family, entry.terms, id, delta, weight));
}

static bool has_kin(const struct entry *entries, const struct entry *entry)
{
    for (const struct entry *earlier = entries; earlier != entry; earlier++) {
        if (UNLIKELY(earlier->family == entry->family))
            return true;
    }
    return false;
}

OUT_OF_LINE FLATTENED static void find_allowance(const struct hearing *hearing,
                                                 const struct entry *entries,
                                                 const struct entry *end,
                                                 struct allowance *allowance)
{
    uint32_t weight = hearing->reading->weight;
    struct allowance nearest = {0};
    const struct entry *its = NULL;

    for (const struct entry *entry = entries; entry != end; entry++) {
        if (allowance_narrow(&nearest, entry->terms, sum_of(entry, COLUMN_REQUESTS) + 1,
                             sum_of(entry, COLUMN_COST) + weight))
            its = entry;
    }
    if (its)
        *allowance =
            allowance_complete(nearest, its->profile, &hearing->judge->ledgers[its->family->number],
                               its->backdrop->occupied, hearing->now);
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
    bool is_measured = false;

    if (UNLIKELY(has_more_at_stake(hearing, &verdict->reading)))
        return false;
    for (size_t i = 0; i < lineup->count; i++) {
        if (!hearing_applies(hearing, lineup->profiles[i]))
            continue;
        if (UNLIKELY(!look_up(hearing, lineup->profiles[i], end) || has_kin(entries, end)))
            return false;
        is_measured |= end++->family->needs_end;
    }
    if (hearing->judge->policy->config->clients.rate_limit_fields && end != entries)
        find_allowance(hearing, entries, end, &verdict->allowance);

    bool needs_ticket = is_measured || verdict->allowance.profile;
    struct ticket *ticket = needs_ticket ? judge_take_ticket(hearing->judge) : NULL;

    for (const struct entry *entry = entries; entry != end; entry++)
        count(entry, verdict->reading.weight, ticket, hearing->now);
    if (ticket)
        ticket_issue(ticket, verdict, is_measured, hearing->now);
    return true;
}
