#include "policy/admission.h"

#include "policy/allowance.h"
#include "policy/breach.h"

/* `allowance` may hold a share of the service's capacity already. */
static OUT_OF_LINE FLATTENED void find_allowance(const struct hearing *hearing,
                                                 struct allowance *allowance)
{
    uint32_t weight = hearing->reading->weight;
    struct allowance nearest = allowance->profile ? *allowance : (struct allowance){0};
    const struct finding *its = NULL;

    for (const struct finding *finding = hearing->findings; finding != hearing->findings_end;
         finding++) {
        const uint64_t *sums = finding->tally.balance.usage.of;

        if (allowance_narrow(&nearest, finding->terms, sums[COLUMN_REQUESTS] + (weight != 0),
                             sums[COLUMN_COST] + weight))
            its = finding;
    }
    if (its)
        *allowance = allowance_complete(nearest, its->profile, its->ledger,
                                        its->tally.balance.occupied, hearing->now);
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
    for (struct finding *finding = hearing->findings; finding != hearing->findings_end; finding++) {
        uint64_t listed =
            finding->quarantine.rule ? breach_list(hearing, finding, &finding->quarantine) : 0;

        key = key ? key : listed;
    }
    if (key && judge->policy->config->quarantine.min_stay.requests)
        count_in_stay(judge, key, hearing->now);
}

static void count_start(const struct hearing *hearing, const struct finding *finding,
                        bool has_ticket, uint64_t *row)
{
    const struct family *family = finding->family;

    if (UNLIKELY(family_uses(family, RULE_GAP)))
        family_add_gap(family, &finding->tally.balance, hearing->now, row);
    ledger_add_gauges(finding->ledger, &finding->tally,
                      family_gauges_of_start(family, has_ticket, hearing->now));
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
            (struct charge){finding->family,           tally->subject.id, tally->step,
                            tally->balance.generation, finding->per,      tally->head};
}

static bool needs_an_end(const struct hearing *hearing)
{
    for (const struct finding *finding = hearing->findings; finding != hearing->findings_end;
         finding++) {
        if (finding->family->needs_end)
            return true;
    }
    return false;
}

void admission_grant(struct hearing *hearing, struct verdict *verdict)
{
    struct judge *judge = hearing->judge;
    const struct config_type *type = verdict->reading.type;
    struct ticket *ticket = hearing->waiting;

    if (UNLIKELY(hearing->covers[SANCTION_QUARANTINE].key ||
                 verdict->actions & ACTION_BIT(ACTION_QUARANTINE)))
        send_to_quarantine(hearing, verdict);
    if (judge->policy->config->clients.rate_limit_fields &&
        verdict->reading.access != ACCESS_ALLOWED)
        find_allowance(hearing, &verdict->allowance);

    bool is_measured = needs_an_end(hearing) || verdict->reading.estimate || type->heavy;

    if (!ticket && (is_measured || verdict->actions || verdict->allowance.profile))
        ticket = judge_take_ticket(judge);
    for (struct finding *finding = hearing->findings; finding != hearing->findings_end; finding++) {
        if (LIKELY(finding->is_counted))
            count(hearing, finding, ticket);
    }
    if (!ticket)
        return;
    if (UNLIKELY(type->heavy))
        stopwatch_start(&ticket->stopwatch, judge->policy->inquest->yardsticks[type->index]);
    ticket_issue(ticket, verdict, is_measured, hearing->now);
}
