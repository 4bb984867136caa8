#include "policy/lease.h"

#include "usage/peek.h"

/* The last quarter of a limit is what is leased. A judge has two batches, each with half its
 * part, so that all leases together cannot pass the limit. */
#define NEAR            0.75
#define BATCHES_A_JUDGE 2

/* What the open batch will hold with this request. Measures of a request's end are not leased. */
static double open_share(const struct hearing *hearing, const struct finding *finding,
                         unsigned number)
{
    const struct delta *delta = finding->tally.head;

    if (number == RULE_CONCURRENT)
        return 1.0 + (delta ? (double)delta_gauges(delta, finding->ledger->shape)->level : 0);
    if (number > RULE_COST)
        return 0;

    int64_t share = number == RULE_COST ? hearing->reading->weight : 1;

    for (; delta; delta = delta->earlier)
        share += (int64_t)delta->of[number == RULE_COST ? COLUMN_COST : COLUMN_REQUESTS];
    return (double)share;
}

static bool needs_others(const struct hearing *hearing, const struct finding *finding)
{
    const struct terms *terms = finding->terms;
    double batches = BATCHES_A_JUDGE * (double)(hearing->judge->policy->worker_count + 1);
    bool is_needed = false;

    for (size_t i = 0; i < terms->guard_count; i++) {
        const struct terms_guard *guard = &terms->guards[i];
        double value = finding->numbers[guard->number];

        /* What the others know can only add to it, unless their requests have ended. */
        if (value > guard->above && guard->number != RULE_CONCURRENT)
            continue;
        is_needed |= value > NEAR * guard->above;
        if (open_share(hearing, finding, guard->number) * batches > (1 - NEAR) * guard->above) {
            peek_raise_alarm(finding->ledger, finding->tally.subject.id);
            is_needed = true;
        }
    }
    return is_needed;
}

OUT_OF_LINE void lease_confirm(struct hearing *hearing, struct finding *finding)
{
    const struct policy *policy = hearing->judge->policy;
    const struct ledger *others[CONFIG_MAX_WORKERS];
    size_t count = 0;

    if (finding->ledger->shape.window_requests || finding->tally.is_shared)
        return;

    bool is_needed = needs_others(hearing, finding);

    for (size_t i = 0; i <= policy->worker_count; i++) {
        if (i == hearing->judge->number)
            continue;
        others[count] = &policy->judges[i]->ledgers[finding->family->number];
        is_needed |= peek_is_asked_for(others[count++], finding->tally.subject.id);
    }
    if (!is_needed)
        return;
    peek_at_others(finding->ledger, others, count, &finding->tally);
    hearing_measure(hearing, finding);
}
