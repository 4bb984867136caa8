#include "policy/admission.h"

#include "policy/breach.h"

/* Until the oldest step with anything in it leaves the window. */
static nanos time_to_more(const struct finding *finding, nanos now)
{
    const struct ledger *ledger = finding->ledger;
    unsigned oldest = 31 - (unsigned)__builtin_clz(finding->tally.balance.occupied | 1);

    return ledger->step_end - now + (WINDOW_STEPS - 1 - oldest) * ledger->book->step_length;
}

/* The limit with the least share of it left, of those that have been looked at. */
struct nearest {
    const struct finding *finding; /* NULL for a share of a service's capacity */
    uint64_t quota;                /* 0 before the first */
    uint64_t remaining;
};

static void compare_limit(const struct finding *finding, enum rule_number number, uint64_t used,
                          struct nearest *nearest)
{
    uint64_t quota = finding->terms->quotas[number];

    if (!quota)
        return;

    uint64_t remaining = quota - MIN((uint64_t)MAX((int64_t)used, 0), quota);

    if (!nearest->quota || (unsigned __int128)remaining * nearest->quota <
                                 (unsigned __int128)nearest->remaining * quota)
        *nearest = (struct nearest){finding, quota, remaining};
}

static OUT_OF_LINE FLATTENED void find_allowance(const struct hearing *hearing,
                                                 struct allowance *allowance)
{
    uint32_t weight = hearing->reading->weight;
    struct nearest nearest = {NULL, allowance->profile ? allowance->quota : 0, allowance->remaining};

    for (const struct finding *finding = hearing->findings; finding != hearing->findings_end;
         finding++) {
        const uint64_t *sums = finding->tally.balance.usage.of;

        compare_limit(finding, RULE_REQUESTS, sums[COLUMN_REQUESTS] + (weight != 0), &nearest);
        compare_limit(finding, RULE_COST, sums[COLUMN_COST] + weight, &nearest);
    }
    if (!nearest.finding)
        return;
    *allowance = (struct allowance){nearest.finding->profile, nearest.quota, nearest.remaining,
                                    time_to_more(nearest.finding, hearing->now)};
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

/* Without a ticket nothing would end the request, so it is never concurrent. */
static void count_start(const struct hearing *hearing, const struct finding *finding,
                                    bool has_ticket, uint64_t *row)
{
    const struct family *family = finding->family;
    struct gauges start = {
        .level = has_ticket && family->counts_ends,
        .count = 1,
        .moment = hearing->now & ~(nanos)MOMENT_ENDED,
    };

    if (UNLIKELY(family_uses(family, RULE_GAP)))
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
    verdict->ticket = ticket;
    ticket->is_measured = is_measured;
    ticket->started_at = hearing->now;
    if (UNLIKELY(type->heavy))
        stopwatch_start(&ticket->stopwatch, judge->policy->inquest->yardsticks[type->index]);
    if (UNLIKELY(verdict != &ticket->verdict))
        ticket->verdict = *verdict;
}
