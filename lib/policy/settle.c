/* Counts what is known only once a request has ended, or that a server reports. */
#include "policy/hearing.h"
#include "policy/proving.h"

static void find_reported(const struct usage_report *report, struct amounts *amounts)
{
    amounts->numbers = 0;
    if (LIKELY(!(report->cpu | report->disk_ops | report->disk_bytes)))
        return;
    amounts_set(amounts, RULE_CPU, MIN(report->cpu, USAGE_MOST_CPU) / MICROSECOND);
    amounts_set(amounts, RULE_DISK_OPS, MIN(report->disk_ops, USAGE_MOST_AMOUNT));
    amounts_set(amounts, RULE_DISK_BYTES, MIN(report->disk_bytes, USAGE_MOST_AMOUNT));
}

static void find_used(const struct ticket *ticket, const struct outcome *outcome,
                      struct amounts *amounts)
{
    unsigned status = outcome->status;

    find_reported(&ticket->report, amounts);
    if (outcome->duration != NEVER)
        amounts_set(amounts, RULE_DURATION,
                    MIN(outcome->duration / MICROSECOND, USAGE_MOST_AMOUNT));
    amounts_set(amounts, RULE_BYTES, MIN(outcome->bytes, USAGE_MOST_AMOUNT));
    if (UNLIKELY(ticket->stopwatch.yardstick))
        amounts_set(amounts, RULE_HEAVY, ticket->stopwatch.is_heavy);
    if (LIKELY(status < 400))
        return;
    amounts_set(amounts, RULE_ERRORS, status >= 500 && status < 600);
    amounts_set(amounts, RULE_DENIED,
                (status == 401 || status == 403) && !ticket->verdict.reading.proof.failure);
}

/* The estimate is corrected in the step that it was charged to. If that has left the window, only
 * an excess is still owed. */
static void correct_cost(struct ledger *ledger, struct tally *tally, const struct charge *charge,
                         const struct ticket *ticket, nanos now)
{
    int64_t excess = (int64_t)ticket->report.cost - ticket->verdict.reading.weight;
    bool is_held = window_holds(tally->step, charge->step);
    uint64_t *row = NULL;

    if (is_held || excess > 0)
        row = ledger_row(ledger, tally, is_held ? charge->step : tally->step, now);
    if (row)
        row[COLUMN_COST] += (uint64_t)excess;
}

static struct gauges gauges_of_end(nanos now)
{
    return (struct gauges){.level = -1, .moment = now | MOMENT_ENDED};
}

/* The short way, for a subject that has been counted since the last merge. False for any other. */
static bool settle_in_open_delta(struct judge *judge, const struct charge *charge,
                                 const struct amounts *amounts, nanos now)
{
    const struct ledger *ledger = &judge->ledgers[charge->family->number];
    struct delta *delta =
        ledger_open_delta(ledger, charge->subject_id, charge->generation, charge->delta, now);
    struct gauges end = gauges_of_end(now);

    if (!delta)
        return false;
    family_add_amounts(charge->family, amounts, delta->of);
    if (ledger->shape.has_gauges)
        gauges_add(delta_gauges(delta, ledger->shape), &end);
    return true;
}

/* The tally may point into `scratch`. */
static struct ledger *find_tally(struct judge *judge, const struct reading *reading,
                                 const struct charge *charge, struct client_name *scratch,
                                 nanos now, struct tally *tally)
{
    struct ledger *ledger = &judge->ledgers[charge->family->number];
    struct subject subject = {
        charge->subject_id,
        subject_name_of(subject_name(reading, charge->per, scratch)),
    };

    ledger_find(ledger, &subject, now, tally);
    return ledger;
}

static bool was_cleared(const struct tally *tally, const struct charge *charge)
{
    return tally->balance.generation > charge->generation;
}

/* False if the ledger has no room now. In a window of requests, all that a request used leaves with
 * it; in one of time, it stays from when it became known. */
static bool add_amounts(struct ledger *ledger, struct tally *tally, const struct charge *charge,
                        const struct amounts *amounts, nanos now)
{
    bool is_held = window_holds(tally->step, charge->step);
    bool goes_back = ledger->shape.window_requests && is_held;
    uint64_t *row =
        ledger_row(ledger, tally, goes_back ? MIN(charge->step, tally->step) : tally->step, now);

    if (row && !was_cleared(tally, charge) && (is_held || !ledger->shape.window_requests))
        family_add_amounts(charge->family, amounts, row);
    return row != NULL;
}

/* False if the ledger has no room now. */
static OUT_OF_LINE bool settle_charge(struct judge *judge, const struct ticket *ticket,
                                      const struct charge *charge, const struct amounts *amounts,
                                      nanos now)
{
    struct client_name scratch;
    struct tally tally;
    struct ledger *ledger =
        find_tally(judge, &ticket->verdict.reading, charge, &scratch, now, &tally);

    if (charge->family->counts_ends) {
        if (!add_amounts(ledger, &tally, charge, amounts, now))
            return false;
        if (ledger->shape.has_gauges)
            ledger_add_gauges(ledger, &tally, gauges_of_end(now));
    }
    if (ticket->report.cost && !was_cleared(&tally, charge))
        correct_cost(ledger, &tally, charge, ticket, now);
    return true;
}

void judge_count_heavy(struct judge *judge, const struct debtor *debtor, nanos now)
{
    const struct amounts amounts = {NUMBER_BIT(RULE_HEAVY), {[RULE_HEAVY] = 1}};

    for (size_t i = 0; i < debtor->charge_count; i++) {
        const struct charge *charge = &debtor->charges[i];
        struct client_name scratch;
        struct tally tally;

        if (!family_uses(charge->family, RULE_HEAVY))
            continue;

        struct ledger *ledger = find_tally(judge, &debtor->reading, charge, &scratch, now, &tally);

        add_amounts(ledger, &tally, charge, &amounts, now);
    }
}

OUT_OF_LINE static void wake_line(struct judge *judge, const struct charge *charge, nanos now)
{
    const struct ticket *head =
        queues_head(&judge->queues, queues_line_key(charge->family, charge->subject_id));

    if (head)
        queues_schedule(&judge->queues, head, now);
}

static bool is_changed_by_end(const struct family *family, const struct amounts *amounts)
{
    return amounts->numbers & family->numbers_used ||
           (family->book.shape.has_gauges && family->counts_ends);
}

/* False if some are left. */
static OUT_OF_LINE FLATTENED bool settle_charges(struct judge *judge, struct ticket *ticket,
                                                 const struct outcome *outcome, nanos now)
{
    bool has_cost = ticket->report.cost;
    struct amounts amounts;

    find_used(ticket, outcome, &amounts);
    for (size_t left = ticket->charge_count; left; left--) {
        const struct charge *charge = &ticket->charges[left - 1];

        if (LIKELY(!has_cost) && !is_changed_by_end(charge->family, &amounts))
            continue;
        if (UNLIKELY(has_cost || !settle_in_open_delta(judge, charge, &amounts, now)) &&
            !settle_charge(judge, ticket, charge, &amounts, now)) {
            ticket->charge_count = (uint8_t)left;
            return false;
        }
        if (UNLIKELY(counter_read(&judge->queues.waiting)))
            wake_line(judge, charge, now);
    }
    ticket->charge_count = 0;
    return true;
}

bool ticket_changes_counts(const struct ticket *ticket)
{
    for (size_t i = 0; i < ticket->charge_count; i++) {
        if (ticket->charges[i].family->counts_ends)
            return true;
    }
    return ticket->report.cost;
}

/* Quarantine is slow by design, and a failure says nothing of what the work would have taken. */
static bool is_fair_sample(const struct verdict *verdict, const struct outcome *outcome)
{
    return verdict->kind == VERDICT_MAIN && !verdict->pending && outcome->duration != NEVER &&
           outcome->status && outcome->status < 500;
}

/* What only some requests have to do as they end. */
OUT_OF_LINE static void wind_up(struct judge *judge, struct ticket *ticket,
                                const struct outcome *outcome, nanos now)
{
    const struct reading *reading = &ticket->verdict.reading;

    if (ticket->line_key)
        queues_leave(&judge->queues, ticket, now);
    if (reading->estimate && !ticket->legacy && is_fair_sample(&ticket->verdict, outcome))
        samples_add(&judge->samples[reading->type->index], reading, outcome->duration);
    if (ticket->stopwatch.yardstick)
        timekeeper_stop(judge, ticket, outcome, now);
}

void judge_settle(struct judge *judge, struct ticket *ticket, const struct outcome *outcome,
                  nanos now)
{
    if (UNLIKELY(ticket->line_key || ticket->verdict.reading.estimate ||
                 ticket->stopwatch.yardstick))
        wind_up(judge, ticket, outcome, now);
    if (LIKELY(!ticket_changes_counts(ticket) || settle_charges(judge, ticket, outcome, now))) {
        ticket_let_go_of_legacy(ticket);
        list_append(&judge->spare_tickets, &ticket->link);
        return;
    }
    /* An end that was dropped would leave the request concurrent for ever. */
    ticket->outcome = *outcome;
    ticket->ended_at = now;
    list_append(&judge->unsettled, &ticket->link);
}

OUT_OF_LINE void judge_settle_late(struct judge *judge)
{
    while (!list_is_empty(&judge->unsettled)) {
        struct ticket *ticket = CONTAINER_OF(judge->unsettled.next, struct ticket, link);

        if (!settle_charges(judge, ticket, &ticket->outcome, ticket->ended_at))
            return;
        list_remove(&ticket->link);
        ticket_let_go_of_legacy(ticket);
        list_append(&judge->spare_tickets, &ticket->link);
    }
}

static void count_apart(struct hearing *hearing, const struct config_profile *profile,
                        const struct amounts *amounts, uint32_t cost)
{
    struct finding *finding = hearing_add_finding(hearing, profile);
    struct tally *tally = &finding->tally;
    struct subject subject = *hearing_subject(hearing, finding->per);

    ledger_look(finding->ledger, &subject, hearing->now, tally);

    uint64_t *row =
        finding->is_counted ? ledger_row(finding->ledger, tally, tally->step, hearing->now) : NULL;

    if (!row)
        return;
    row[COLUMN_COST] += cost;
    family_add_amounts(finding->family, amounts, row);
}

void judge_report(struct judge *judge, const struct reading *reading,
                  const struct usage_report *report, nanos now)
{
    struct amounts amounts;
    struct hearing hearing;

    find_reported(report, &amounts);
    hearing_open(&hearing, judge, reading, now);
    for (size_t i = 0; i < hearing.lineup->count; i++) {
        if (hearing_counts(&hearing, hearing.lineup->profiles[i]))
            count_apart(&hearing, hearing.lineup->profiles[i], &amounts,
                        MIN(report->cost, EXPR_MAX_WEIGHT));
    }
}

void judge_count_denial(struct judge *judge, struct reading *reading, nanos now)
{
    const struct amounts amounts = {NUMBER_BIT(RULE_DENIED), {[RULE_DENIED] = 1}};
    struct hearing hearing;

    proving_keep_to_address(judge->policy, reading);
    hearing_open(&hearing, judge, reading, now);
    for (size_t i = 0; i < hearing.lineup->count; i++) {
        if (hearing_counts_denials(&hearing, hearing.lineup->profiles[i]))
            count_apart(&hearing, hearing.lineup->profiles[i], &amounts, 0);
    }
}
