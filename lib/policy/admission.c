#include "policy/admission.h"

#include "policy/breach.h"

/* Until the oldest step with anything in it leaves the window. */
static nanos time_to_more(const struct finding *finding, nanos now)
{
    const struct ledger *ledger = finding->ledger;
    unsigned oldest = 31 - (unsigned)__builtin_clz(finding->tally.balance.occupied | 1);

    return ledger->step_end - now + (WINDOW_STEPS - 1 - oldest) * ledger->book->step_length;
}

/* The nearest limit is the one with the least share of it left. */
static void find_allowance(const struct hearing *hearing, const struct finding *finding,
                           struct allowance *nearest)
{
    for (size_t number = 0; number < COUNT_OF(finding->terms->quotas); number++) {
        uint64_t quota = finding->terms->quotas[number];

        if (!quota)
            continue;

        uint64_t used = (uint64_t)MAX((int64_t)finding->numbers[number], 0);
        uint64_t remaining = quota - MIN(used, quota);

        if (nearest->profile && (unsigned __int128)remaining * nearest->quota >=
                                    (unsigned __int128)nearest->remaining * quota)
            continue;
        *nearest = (struct allowance){finding->profile, quota, remaining,
                                      time_to_more(finding, hearing->now)};
    }
}

static OUT_OF_LINE void count_in_stay(struct judge *judge, uint64_t listing_key, nanos now)
{
    struct tally tally;

    ledger_find(&judge->stays, &(struct subject){listing_key, TEXT("")}, now, &tally);
    if (ledger_row(&judge->stays, &tally, tally.step, now))
        ledger_add_gauges(&judge->stays, &tally, (struct gauges){.count = 1, .moment = now});
}

static OUT_OF_LINE void send_to_quarantine(struct hearing *hearing, struct verdict *verdict)
{
    struct judge *judge = hearing->judge;
    uint64_t key = hearing->covers[SANCTION_QUARANTINE].key;

    verdict->kind = VERDICT_QUARANTINE;
    for (size_t i = 0; i < hearing->finding_count; i++) {
        const struct finding *finding = &hearing->findings[i];
        uint64_t listed =
            finding->quarantine.rule ? breach_list(hearing, finding, &finding->quarantine) : 0;

        key = key ? key : listed;
    }
    if (key && judge->policy->config->quarantine.min_stay.requests)
        count_in_stay(judge, key, hearing->now);
}

/* Without a ticket nothing would end the request, so it is never concurrent. */
static OUT_OF_LINE void count_start(const struct hearing *hearing, const struct finding *finding,
                                    bool has_ticket, uint64_t *row)
{
    const struct family *family = finding->family;
    struct gauges start = {
        .level = has_ticket && family->counts_ends,
        .count = 1,
        .moment = hearing->now & ~(nanos)MOMENT_ENDED,
    };

    if (family_uses(family, RULE_GAP))
        family_add_gap(family, &finding->tally.balance, hearing->now, row);
    ledger_add_gauges(finding->ledger, &finding->tally, start);
}

static void count(const struct hearing *hearing, struct finding *finding, struct ticket *ticket)
{
    struct tally *tally = &finding->tally;
    uint64_t *row = ledger_row(finding->ledger, tally, tally->step, hearing->now);

    if (UNLIKELY(!row))
        return;
    row[COLUMN_REQUESTS]++;
    row[COLUMN_COST] += hearing->reading->weight;
    if (finding->ledger->shape.has_gauges)
        count_start(hearing, finding, ticket != NULL, row);
    if (UNLIKELY(finding->family->clients_column))
        members_count(hearing, finding);
    if (ticket && finding->family->needs_end)
        ticket->charges[ticket->charge_count++] =
            (struct charge){finding->family, tally->subject.id, tally->step,
                            tally->balance.generation, finding->per};
}

void admission_grant(struct hearing *hearing, struct verdict *verdict)
{
    struct judge *judge = hearing->judge;
    struct finding *findings_end = hearing->findings + hearing->finding_count;
    bool tells_allowance = judge->policy->config->clients.rate_limit_fields &&
                           verdict->reading.access != ACCESS_ALLOWED;
    const struct config_type *type = verdict->reading.type;
    bool is_measured = verdict->reading.estimate || type->heavy;
    struct ticket *ticket = hearing->waiting;

    if (UNLIKELY(hearing->covers[SANCTION_QUARANTINE].key ||
                 verdict->actions & ACTION_BIT(ACTION_QUARANTINE)))
        send_to_quarantine(hearing, verdict);
    for (const struct finding *finding = hearing->findings; finding < findings_end; finding++) {
        is_measured |= finding->family->needs_end;
        if (tells_allowance)
            find_allowance(hearing, finding, &verdict->allowance);
    }
    if (!ticket && (is_measured || verdict->actions || verdict->allowance.profile))
        ticket = judge_take_ticket(judge);
    for (struct finding *finding = hearing->findings; finding < findings_end; finding++) {
        if (LIKELY(finding->is_counted))
            count(hearing, finding, ticket);
    }
    if (!ticket)
        return;
    verdict->ticket = ticket;
    ticket->is_measured = is_measured;
    ticket->started_at = hearing->now;
    if (UNLIKELY(type->heavy))
        stopwatch_start(&ticket->stopwatch, judge->policy->inquest->yardsticks[type->index]);
    if (verdict != &ticket->verdict)
        ticket->verdict = *verdict;
}
