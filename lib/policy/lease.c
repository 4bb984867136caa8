#include "policy/lease.h"

#include "usage/peek.h"

/* The last quarter of a limit is what is leased. A judge has two batches, each with half its
 * part, so that all leases together cannot pass the limit. */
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

static double batches_of(const struct hearing *hearing)
{
    return BATCHES_A_JUDGE * (double)(int64_t)(hearing->judge->policy->worker_count + 1);
}

static bool needs_others(const struct hearing *hearing, const struct finding *finding)
{
    const struct terms *terms = finding->terms;
    double batches = batches_of(hearing);
    bool is_needed = false;

    for (size_t i = 0; i < terms->guard_count; i++) {
        const struct terms_guard *guard = &terms->guards[i];
        double value = finding->numbers[guard->number];

        /* What the others know can only add to it, unless their requests have ended. */
        if (value > guard->above && guard->number != RULE_CONCURRENT)
            continue;
        is_needed |= value > TERMS_NEAR * guard->above;
        if (open_share(hearing, finding, guard->number) * batches > (1 - TERMS_NEAR) * guard->above) {
            peek_raise_alarm(finding->ledger, finding->tally.subject.id);
            is_needed = true;
        }
    }
    return is_needed;
}

static bool is_alarm_raised(const struct hearing *hearing, const struct finding *finding)
{
    const struct policy *policy = hearing->judge->policy;

    for (size_t i = 0; i <= policy->worker_count; i++) {
        const struct ledger *other = &policy->judges[i]->ledgers[finding->family->number];

        if (other != finding->ledger && peek_is_asked_for(other, finding->tally.subject.id))
            return true;
    }
    return false;
}

/* What is calm is three times what is leased. */
OUT_OF_LINE FLATTENED bool lease_is_ample(const struct hearing *hearing, const struct finding *finding)
{
    const int64_t *calm = finding->terms->calm;
    double parts = TERMS_NEAR / (1 - TERMS_NEAR) * batches_of(hearing);

    if (open_share(hearing, finding, RULE_REQUESTS) * parts > (double)calm[RULE_REQUESTS] ||
        open_share(hearing, finding, RULE_COST) * parts > (double)calm[RULE_COST])
        return false;
    if (family_uses(finding->family, RULE_CONCURRENT) &&
        open_share(hearing, finding, RULE_CONCURRENT) * parts > (double)calm[RULE_CONCURRENT])
        return false;
    return !is_alarm_raised(hearing, finding);
}

OUT_OF_LINE void lease_confirm(struct hearing *hearing, struct finding *finding)
{
    const struct policy *policy = hearing->judge->policy;
    const struct ledger *others[CONFIG_MAX_WORKERS];
    size_t count = 0;

    if (finding->ledger->shape.window_requests || finding->tally.is_shared)
        return;
    if (!needs_others(hearing, finding) && !is_alarm_raised(hearing, finding))
        return;
    for (size_t i = 0; i <= policy->worker_count; i++) {
        if (i != hearing->judge->number)
            others[count++] = &policy->judges[i]->ledgers[finding->family->number];
    }
    peek_at_others(finding->ledger, others, count, &finding->tally);
    hearing_measure(hearing, finding);
}
