/* One verdict for each request: the severest action of all rules in all of its profiles. */
#include "policy/admission.h"
#include "policy/breach.h"
#include "policy/guard.h"
#include "policy/lease.h"
#include "policy/proving.h"
#include "policy/reading.h"
#include "policy/routine.h"

/* However many lines there are, a worker looks at one no more often than this. */
#define POLL_SPACING (10 * MICROSECOND)

#define USED_UP   "The client has used up its allowance."
#define SUSPENDED "The client is suspended."

static void refuse(struct verdict *verdict, const char *fault, nanos wait)
{
    verdict->kind = VERDICT_REJECTED;
    verdict->fault = fault;
    verdict->status = wait == NEVER ? 403 : 429;
    verdict->retry_after = wait == NEVER ? 0 : wait;
}

static void refuse_as_suspended(struct verdict *verdict, const struct cover *suspension, nanos now)
{
    verdict->actions |= ACTION_BIT(ACTION_SUSPEND);
    refuse(verdict, SUSPENDED, suspension->due == NEVER ? NEVER : suspension->due - now);
}

/* Takes `action`, and names the limit of the verdict's ruling. */
static void refuse_by_ruling(const struct hearing *hearing, struct verdict *verdict,
                             enum action action, const char *fault, nanos wait)
{
    const struct ruling *ruling = &verdict->ruling;
    const struct expr *when = hearing->decider->terms->rules[ruling->rule->index].when;
    bool is_plain =
        when->is_limit && when->limit.id <= RULE_COST && !ruling->profile->window.requests;

    verdict->actions |= ACTION_BIT(action);
    refuse(verdict, fault, wait);
    if (wait != NEVER && hearing->judge->policy->config->clients.rate_limit_fields)
        verdict->allowance =
            (struct allowance){ruling->profile, is_plain ? when->limit.quota : 0, 0, wait};
}

/* For a ruling whose own action cannot be taken. */
static void reject_instead(const struct hearing *hearing, struct verdict *verdict,
                           const char *fault)
{
    refuse_by_ruling(hearing, verdict, ACTION_REJECT, fault,
                     breach_retry_after(hearing, hearing->decider, verdict->ruling.rule));
}

static uint64_t line_key_of(const struct finding *finding)
{
    return queues_line_key(finding->family, finding->tally.subject.id);
}

/* An end on this judge wakes a line by itself. Other judges' ends come only with a merge, and apart
 * from a gap, time changes nothing within a step. */
static nanos next_look(const struct hearing *hearing)
{
    const struct judge *judge = hearing->judge;
    const struct finding *finding = hearing->decider;

    if (!judge->policy->worker_count && !family_uses(finding->family, RULE_GAP))
        return finding->ledger->step_end;
    return hearing->now + MAX(POLICY_MERGE_INTERVAL, judge->queues.lines.count * POLL_SPACING);
}

/* False if there is no room. One that waits already may now be held by another profile. */
static bool stand_in_line(const struct hearing *hearing, struct ticket *ticket)
{
    struct queues *queues = &hearing->judge->queues;
    uint64_t key = line_key_of(hearing->decider);

    if (ticket->line_key && ticket->line_key != key)
        queues_leave(queues, ticket, hearing->now);
    if (!ticket->line_key && !queues_join(queues, ticket, key))
        return false;
    if (queues_head(queues, key) == ticket)
        queues_schedule(queues, ticket, next_look(hearing));
    return true;
}

static void wait_in_line(struct hearing *hearing, struct verdict *verdict)
{
    struct judge *judge = hearing->judge;
    struct ticket *ticket = hearing->waiting;

    if (!hearing->can_wait) {
        reject_instead(hearing, verdict, "The request would have to wait for its turn.");
        return;
    }
    if (!ticket && (ticket = judge_take_ticket(judge))) {
        ticket->started_at = hearing->now;
        ticket->arrived_at = hearing->now - judge->repeat.waited;
        ticket->deadline = ticket->arrived_at + verdict->ruling.step->duration;
    }
    if (ticket && hearing->now >= ticket->deadline) {
        reject_instead(hearing, verdict, "The request waited as long as it may for its turn.");
    } else if (ticket && stand_in_line(hearing, ticket)) {
        verdict->pending = PENDING_TURN;
        verdict->ticket = ticket;
        if (verdict != &ticket->verdict)
            ticket->verdict = *verdict;
        return;
    } else {
        reject_instead(hearing, verdict, VERDICT_QUEUE_FULL);
    }
    if (ticket && !hearing->waiting)
        list_append(&judge->spare_tickets, &ticket->link);
}

/* A request that no rule holds must still not pass those who wait. */
static OUT_OF_LINE void defer_to_lines(struct hearing *hearing, struct verdict *verdict)
{
    if (verdict->ruling.rule && verdict->ruling.step->action >= ACTION_QUEUE)
        return;
    for (struct finding *finding = hearing->findings; finding != hearing->findings_end; finding++) {
        uint64_t key = line_key_of(finding);
        const struct ticket *head = queues_head(&hearing->judge->queues, key);

        /* One that has reached the head of its line does not start again in another. */
        if (head && head != hearing->waiting &&
            (!hearing->waiting || hearing->waiting->line_key == key)) {
            if (finding->is_calm)
                hearing_measure(hearing, finding);
            verdict->ruling = head->verdict.ruling;
            verdict->ruling.profile = finding->profile;
            hearing->decider = finding;
            hearing->hold = verdict->ruling.step->duration;
            return;
        }
    }
}

/* False unless the request goes on now. */
static OUT_OF_LINE bool apply_ruling(struct hearing *hearing, struct verdict *verdict)
{
    const struct config_step *step = verdict->ruling.step;

    if (step->action == ACTION_SUSPEND) {
        if (breach_list(hearing, hearing->decider, &verdict->ruling))
            refuse_by_ruling(hearing, verdict, ACTION_SUSPEND, SUSPENDED, step->duration);
        else
            reject_instead(hearing, verdict, USED_UP);
        return false;
    }
    verdict->actions |= ACTION_BIT(step->action);
    if (step->action == ACTION_REJECT)
        refuse_by_ruling(hearing, verdict, ACTION_REJECT, USED_UP, hearing->hold);
    else if (step->action == ACTION_QUEUE)
        wait_in_line(hearing, verdict);
    else if (step->action == ACTION_DELAY)
        verdict->delay = step->duration;
    return step->action != ACTION_REJECT && step->action != ACTION_QUEUE;
}

/* False if it is refused. */
static OUT_OF_LINE bool apply_capacity(struct hearing *hearing, struct verdict *verdict)
{
    bool is_quarantined = hearing->covers[SANCTION_QUARANTINE].key ||
                          verdict->actions & ACTION_BIT(ACTION_QUARANTINE);

    if (shares_claim(hearing, is_quarantined, verdict))
        return true;

    const struct config_step *step = verdict->ruling.step;
    struct allowance share = verdict->allowance;

    verdict->allowance = (struct allowance){0};
    verdict->delay = 0;
    verdict->actions = (verdict->actions & ~ACTION_BIT(ACTION_DELAY)) | ACTION_BIT(step->action);
    if (step->action == ACTION_QUARANTINE)
        return true;
    if (step->action == ACTION_SUSPEND)
        refuse(verdict, SUSPENDED, step->duration);
    else
        refuse(verdict, "The service is busy, and has no more for this client now.", share.reset);
    if (step->action == ACTION_REJECT && hearing->judge->policy->config->clients.rate_limit_fields)
        verdict->allowance = share;
    return false;
}

static OUT_OF_LINE void apply_rules(struct hearing *hearing, struct finding *finding,
                                    struct verdict *verdict)
{
    hearing_measure(hearing, finding);
    if (hearing->judge->policy->worker_count > 1)
        lease_confirm(hearing, finding);
    for (uint32_t rules = terms_suspects(finding->terms, finding->numbers); rules;
         rules &= rules - 1) {
        int i = __builtin_ctz(rules);

        if (expr_holds(finding->terms->rules[i].when, finding->numbers))
            breach_weigh(hearing, finding, &finding->profile->rules[i], verdict);
    }
}

/* Most subjects are far from every limit, and then no rule need be asked. */
static void apply_profile(struct hearing *hearing, const struct config_profile *profile,
                          struct verdict *verdict)
{
    struct finding *finding = hearing_add_finding(hearing, profile);
    const struct tally *tally = &finding->tally;
    uint32_t weight = verdict->reading.weight;

    ledger_look(finding->ledger, hearing_subject(hearing, finding->per), hearing->now,
                &finding->tally);
    finding->is_calm = family_is_calm(finding->family, finding->terms, &tally->balance, weight) &&
                       (hearing->judge->policy->worker_count <= 1 ||
                        lease_is_ample(hearing->judge, finding->family, finding->terms,
                                       tally->subject.id, tally->head, weight));
    if (UNLIKELY(!finding->is_calm))
        apply_rules(hearing, finding, verdict);
}

/* Places the client. True if that refuses the request. */
static bool is_barred(const struct judge *judge, struct verdict *verdict)
{
    struct reading *reading = &verdict->reading;

    if (LIKELY(!rolls_are_in_use(&judge->policy->rolls)))
        return false;
    policy_place(judge->policy, reading);
    if (reading->access == ACCESS_USUAL || reading->access == ACCESS_ALLOWED)
        return false;
    verdict->kind = VERDICT_REJECTED;
    verdict->status = 403;
    verdict->fault = reading->access == ACCESS_BLOCKED ? VERDICT_BLOCKED
                                                       : "This service admits only listed clients.";
    return true;
}

/* No rule is asked. */
static OUT_OF_LINE void wave_through(struct hearing *hearing, struct verdict *verdict)
{
    for (size_t i = 0; i < hearing->lineup->count; i++) {
        if (!hearing_counts(hearing, hearing->lineup->profiles[i]))
            continue;

        struct finding *finding = hearing_add_finding(hearing, hearing->lineup->profiles[i]);

        ledger_look(finding->ledger, &hearing->subjects[PER_CLIENT], hearing->now, &finding->tally);
        hearing_measure(hearing, finding);
    }
    admission_grant(hearing, verdict);
}

static OUT_OF_LINE FLATTENED void hear_in_full(struct hearing *hearing, struct verdict *verdict)
{
    const struct cover *suspension = &hearing->covers[SANCTION_SUSPENSION];

    if (UNLIKELY(verdict->reading.access == ACCESS_ALLOWED)) {
        wave_through(hearing, verdict);
        return;
    }
    if (UNLIKELY(suspension->key)) {
        refuse_as_suspended(verdict, suspension, hearing->now);
        return;
    }
    for (size_t i = 0; i < hearing->lineup->count; i++) {
        if (hearing_applies(hearing, hearing->lineup->profiles[i]))
            apply_profile(hearing, hearing->lineup->profiles[i], verdict);
    }
    if (UNLIKELY(counter_read(&hearing->judge->queues.waiting)))
        defer_to_lines(hearing, verdict);
    if (UNLIKELY(hearing->decider) && !apply_ruling(hearing, verdict))
        return;
    if (LIKELY(!verdict->reading.service->capacity) || apply_capacity(hearing, verdict))
        admission_grant(hearing, verdict);
}

/* `waiting` is the ticket that holds `verdict`, for a request that is heard again. */
static void hear(struct judge *judge, struct ticket *waiting, bool can_wait, nanos now,
                 struct verdict *verdict)
{
    struct hearing hearing;

    if (is_barred(judge, verdict)) {
        if (verdict->reading.access == ACCESS_UNLISTED && verdict->reading.has_address)
            proving_count_refusal(judge, &verdict->reading, now, verdict);
        return;
    }
    hearing_open(&hearing, judge, &verdict->reading, now);
    if (LIKELY(!waiting && routine_admit(&hearing, verdict)))
        return;
    hearing.waiting = waiting;
    hearing.can_wait = can_wait;
    hear_in_full(&hearing, verdict);
}

static void apply_denials(struct hearing *hearing, const struct config_profile *profile,
                          struct verdict *verdict)
{
    struct finding *finding = hearing_add_finding(hearing, profile);

    ledger_look(finding->ledger, hearing_subject(hearing, finding->per), hearing->now,
                &finding->tally);
    hearing_measure(hearing, finding);
    for (size_t i = 0; finding->numbers[RULE_DENIED] > 0 && i < profile->rule_count; i++) {
        const struct expr *when = finding->terms->rules[i].when;

        if (when->numbers_used & NUMBER_BIT(RULE_DENIED) && expr_holds(when, finding->numbers))
            breach_weigh(hearing, finding, &profile->rules[i], verdict);
    }
    if (finding->quarantine.rule)
        breach_list(hearing, finding, &finding->quarantine);
}

bool judge_shuts_out(struct judge *judge, nanos now, struct verdict *verdict)
{
    struct hearing hearing;
    const struct cover *suspension = &hearing.covers[SANCTION_SUSPENSION];

    hearing_open(&hearing, judge, &verdict->reading, now);
    if (suspension->key) {
        refuse_as_suspended(verdict, suspension, now);
        return true;
    }
    for (size_t i = 0; i < hearing.lineup->count; i++) {
        if (hearing_counts_denials(&hearing, hearing.lineup->profiles[i]))
            apply_denials(&hearing, hearing.lineup->profiles[i], verdict);
    }
    return hearing.decider && verdict->ruling.step->action >= ACTION_REJECT &&
           !apply_ruling(&hearing, verdict);
}

/* A suspended client is not waited for. Before its proof, only its address is known to be its own.
 */
static OUT_OF_LINE void ask_for_body(struct judge *judge, const struct arrival *arrival, nanos now,
                                     struct verdict *verdict)
{
    struct reading reading = verdict->reading;
    struct hearing hearing;
    const struct cover *suspension = &hearing.covers[SANCTION_SUSPENSION];

    reading_classify(judge->reader, arrival, &reading);
    if (reading.service->auth)
        proving_keep_to_address(judge->policy, &reading);
    hearing_open(&hearing, judge, &reading, now);
    if (!suspension->key) {
        verdict->pending = PENDING_BODY;
        return;
    }
    verdict->reading = reading;
    refuse_as_suspended(verdict, suspension, now);
}

static OUT_OF_LINE void refuse_unread(struct judge *judge, const struct arrival *arrival,
                                      const struct refusal *refusal, nanos now,
                                      struct verdict *verdict)
{
    struct reading reading = verdict->reading;

    verdict_refuse(verdict, refusal->status, refusal->fault);
    if (!reading.lacks_session)
        return;
    reading_classify(judge->reader, arrival, &reading);
    proving_count_refusal(judge, &reading, now, verdict);
}

FLATTENED void judge_request(struct judge *judge, const struct arrival *arrival, nanos now,
                             struct verdict *verdict)
{
    struct reading *reading = &verdict->reading;
    struct refusal refusal;

    verdict_clear(verdict);

    enum reading_result result = reading_take(
        judge->reader, arrival, policy_wall_clock(judge->policy, now), reading, &refusal);

    /* A blocked client is not waited for, nor told what else is wrong. */
    if (UNLIKELY(result != READING_DONE) && is_barred(judge, verdict))
        return;
    if (UNLIKELY(result == READING_NEEDS_BODY)) {
        ask_for_body(judge, arrival, now, verdict);
        return;
    }
    if (UNLIKELY(result == READING_REFUSED)) {
        refuse_unread(judge, arrival, &refusal, now, verdict);
        return;
    }
    if (UNLIKELY(reading->service->is_guarded) && !guard_passes(judge, arrival, now, verdict))
        return;
    if (UNLIKELY(reading->estimate))
        reading->weight =
            tuning_weigh(&judge->policy->tunings[reading->type->index], reading->estimate);
    hear(judge, NULL, true, now, verdict);
}

void judge_explain_weight(struct judge *judge, const struct reading *reading,
                          struct weight_explanation *explanation)
{
    reading_explain(judge->reader, reading->type, explanation);
}

void judge_reading(struct judge *judge, const struct reading *reading, nanos now,
                   struct verdict *verdict)
{
    verdict_clear(verdict);
    verdict->reading = *reading;
    hear(judge, NULL, false, now, verdict);
    if (verdict->ticket)
        judge_settle(judge, verdict->ticket, &(struct outcome){.duration = NEVER}, now);
    verdict->ticket = NULL;
}

nanos judge_next_turn_at(const struct judge *judge)
{
    return queues_next_turn_at(&judge->queues);
}

/* The rule that held it stays its ruling, unless another now does more than warn. */
void judge_hear_again(struct judge *judge, struct ticket *ticket, nanos now)
{
    struct verdict *verdict = &ticket->verdict;
    struct ruling holder = verdict->ruling;
    unsigned earlier_actions = verdict->actions & ~ACTION_BIT(ACTION_WARN);

    verdict_clear(verdict);
    verdict->ticket = ticket;
    verdict->actions = earlier_actions;
    verdict->waited = now - ticket->arrived_at;
    hear(judge, ticket, true, now, verdict);
    if (!verdict->ruling.rule || verdict->ruling.step->action < ACTION_DELAY)
        verdict->ruling = holder;
}

struct ticket *judge_next_turn(struct judge *judge, nanos now)
{
    struct queues *queues = &judge->queues;

    while (queues_next_turn_at(queues) <= now) {
        struct ticket *ticket = &judge->tickets[queues->by_turn.nodes[0].item];

        judge_hear_again(judge, ticket, now);
        if (ticket->verdict.pending)
            continue;
        if (ticket->line_key)
            queues_leave(queues, ticket, now);
        if (!ticket->take_turn)
            return ticket;
        ticket->take_turn(ticket, now);
    }
    return NULL;
}
