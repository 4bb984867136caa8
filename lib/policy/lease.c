#include "policy/lease.h"

#include "usage/peek.h"

/* The last quarter of a limit is what is leased. A judge has two batches, each with half its
 * part, so that all leases together cannot pass the limit. */
#define BATCHES_A_JUDGE 2

/* What the open batch will hold with this request. Measures of a request's end are not leased. */
static int64_t open_share(const struct family *family, const struct delta *head, unsigned number,
                          uint32_t weight)
{
    if (number == RULE_CONCURRENT)
        return 1 + (head ? delta_gauges(head, family->book.shape)->level : 0);
    if (number > RULE_COST)
        return 0;

    int64_t share = number == RULE_COST ? weight : 1;

    for (const struct delta *delta = head; delta; delta = delta->earlier)
        share += (int64_t)delta->of[number == RULE_COST ? COLUMN_COST : COLUMN_REQUESTS];
    return share;
}

static double batches_of(const struct judge *judge)
{
    return BATCHES_A_JUDGE * (double)(int64_t)(judge->policy->worker_count + 1);
}

static bool needs_others(const struct hearing *hearing, const struct finding *finding)
{
    const struct terms *terms = finding->terms;
    bool is_needed = false;

    for (size_t i = 0; i < terms->guard_count; i++) {
        const struct terms_guard *guard = &terms->guards[i];
        double value = finding->numbers[guard->number];
        int64_t share = open_share(finding->family, finding->tally.head, guard->number,
                                   hearing->reading->weight);

        /* What the others know can only add to it, unless their requests have ended. */
        if (value > guard->above && guard->number != RULE_CONCURRENT)
            continue;
        is_needed |= value > TERMS_NEAR * guard->above;
        if ((double)share * batches_of(hearing->judge) > (1 - TERMS_NEAR) * guard->above) {
            peek_raise_alarm(finding->ledger, finding->tally.subject.id);
            is_needed = true;
        }
    }
    return is_needed;
}

static bool is_alarm_raised(const struct judge *judge, const struct family *family, uint64_t id)
{
    const struct policy *policy = judge->policy;

    for (size_t i = 0; i <= policy->worker_count; i++) {
        const struct judge *other = policy->judges[i];

        if (other != judge && peek_is_asked_for(&other->ledgers[family->number], id))
            return true;
    }
    return false;
}

OUT_OF_LINE FLATTENED bool lease_is_ample(const struct judge *judge, const struct family *family,
                                          const struct terms *terms, uint64_t id,
                                          const struct delta *head, uint32_t weight)
{
    static const enum rule_number leased[] = {RULE_REQUESTS, RULE_COST, RULE_CONCURRENT};
    double calm_over_lease = TERMS_NEAR / (1 - TERMS_NEAR) * batches_of(judge);

    for (size_t i = 0; i < COUNT_OF(leased); i++) {
        enum rule_number number = leased[i];

        if (family_uses(family, number) &&
            (double)open_share(family, head, number, weight) * calm_over_lease >
                (double)terms->calm[number])
            return false;
    }
    return !is_alarm_raised(judge, family, id);
}

OUT_OF_LINE void lease_confirm(struct hearing *hearing, struct finding *finding)
{
    const struct policy *policy = hearing->judge->policy;
    const struct ledger *others[CONFIG_MAX_WORKERS];
    size_t count = 0;

    if (finding->ledger->shape.window_requests || finding->tally.is_shared)
        return;
    if (!needs_others(hearing, finding) &&
        !is_alarm_raised(hearing->judge, finding->family, finding->tally.subject.id))
        return;
    for (size_t i = 0; i <= policy->worker_count; i++) {
        if (i != hearing->judge->number)
            others[count++] = &policy->judges[i]->ledgers[finding->family->number];
    }
    peek_at_others(finding->ledger, others, count, &finding->tally);
    hearing_measure(hearing, finding);
}
