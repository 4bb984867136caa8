#include "policy/breach.h"

#include <math.h>

#include "policy/ladder.h"

/* Nobody can tell when a request that is under way will end. */
#define CALM_WAIT SECOND

/* Whether the rule would hold on `balance`, once the client has paused and its requests ended. */
static bool holds_when_calm(const struct hearing *hearing, const struct finding *finding,
                            const struct config_rule *rule, const struct balance *balance)
{
    const struct family *family = finding->family;
    uint32_t weight = hearing->reading->weight;
    double numbers[RULE_NUMBER_COUNT] = {0};

    family_numbers(family, balance, weight, hearing->now, numbers);
    numbers[RULE_CONCURRENT] = weight != 0;
    numbers[RULE_GAP] = INFINITY;
    numbers[RULE_QUARANTINED] = finding->numbers[RULE_QUARANTINED];
    if (family->clients_column)
        numbers[RULE_CLIENTS] += finding->numbers[RULE_CLIENTS] -
                                 (double)finding->tally.balance.usage.of[family->clients_column];
    return expr_holds(finding->terms->rules[rule->index].when, numbers);
}

/* A window of requests moves on only with them, so waiting helps only once all is forgotten. */
static nanos silence_left(const struct hearing *hearing, const struct finding *finding)
{
    nanos end = finding->tally.balance.gauges.moment + finding->profile->window.time;

    return end > hearing->now ? end - hearing->now : CALM_WAIT;
}

nanos breach_clears_in(const struct hearing *hearing, const struct finding *finding,
                       const struct config_rule *rule)
{
    const struct ledger *ledger = finding->ledger;
    struct balance balance = finding->tally.balance;
    struct history history;

    if (!holds_when_calm(hearing, finding, rule, &balance))
        return CALM_WAIT;
    if (holds_when_calm(hearing, finding, rule, &(struct balance){0}))
        return NEVER;
    if (ledger->shape.window_requests)
        return silence_left(hearing, finding);

    nanos wait = ledger->step_end - hearing->now;

    ledger_history(ledger, &finding->tally, &history);
    for (int age = WINDOW_STEPS - 1; age > 0; age--, wait += ledger->book->step_length) {
        for (size_t column = 0; column < ledger->shape.width; column++)
            balance.usage.of[column] -= history.by_age[age].of[column];
        if (balance.occupied & 1U << age && !holds_when_calm(hearing, finding, rule, &balance))
            break;
    }
    return wait;
}

nanos breach_retry_after(const struct hearing *hearing, const struct finding *finding,
                         const struct config_rule *rule)
{
    return MIN(breach_clears_in(hearing, finding, rule),
               MAX(finding->profile->window.time, CALM_WAIT));
}

/* Once for each subject, rule and window. */
static void notify(const struct hearing *hearing, const struct finding *finding,
                   const struct config_rule *rule)
{
    struct judge *judge = hearing->judge;
    const struct config_period *window = &finding->profile->window;
    uint64_t count = window->requests ? finding->tally.balance.gauges.count : 0;
    uint64_t key =
        memo_key(finding->tally.subject.id, MEMO_NOTICE, finding->family->rule_marks[rule->index]);
    struct recollection last = motions_recall(&judge->motions, &judge->policy->memos, key);
    struct recollection next = {count + window->requests, hearing->now + window->time};

    if (!notice_is_news(last, next, window))
        return;

    struct motion motion = hearing_motion(hearing, finding, rule, MEMO_NOTICE, key);

    motion.fact = next;
    motions_make(&judge->motions, &motion);
}

static bool is_severer(const struct config_step *step, const struct ruling *than)
{
    return !than->rule || step->action > than->step->action;
}

static void rehearse(struct finding *finding, const struct ruling *ruling, struct verdict *verdict)
{
    if (ruling->step->action >= ACTION_REJECT)
        finding->is_counted = false;
    if (is_severer(ruling->step, &verdict->rehearsal))
        verdict->rehearsal = *ruling;
}

OUT_OF_LINE void breach_weigh(struct hearing *hearing, struct finding *finding,
                              const struct config_rule *rule, struct verdict *verdict)
{
    const struct config_step *step =
        rule->step_count > 1 ? ladder_climb(hearing, finding, rule) : rule->steps;
    struct ruling ruling = {finding->profile, rule, step};

    if (finding->profile->is_dry_run) {
        rehearse(finding, &ruling, verdict);
        return;
    }
    if (step->action <= ACTION_NOTIFY)
        verdict->actions |= ACTION_BIT(step->action);
    if (step->action == ACTION_WARN && !verdict->warning.rule)
        verdict->warning = ruling;
    if (step->action == ACTION_NOTIFY)
        notify(hearing, finding, rule);
    if (step->action == ACTION_QUARANTINE && !finding->quarantine.rule)
        finding->quarantine = ruling;
    if (verdict->ruling.rule && step->action < verdict->ruling.step->action)
        return;

    /* Of rules that do the same, the one that holds out longest speaks for all. */
    nanos hold =
        step->action == ACTION_REJECT ? breach_retry_after(hearing, finding, rule) : step->duration;

    if (is_severer(step, &verdict->ruling) || hold > hearing->hold) {
        verdict->ruling = ruling;
        hearing->decider = finding;
        hearing->hold = hold;
    }
}

OUT_OF_LINE uint64_t breach_list(struct hearing *hearing, const struct finding *finding,
                                 const struct ruling *ruling)
{
    struct judge *judge = hearing->judge;
    const struct policy *policy = judge->policy;
    bool suspends = ruling->step->action == ACTION_SUSPEND;
    size_t scope = 0;
    struct listing_class class = {
        .sanction = suspends ? SANCTION_SUSPENSION : SANCTION_QUARANTINE,
        .per = finding->per,
        .is_scoped = !suspends && hearing_scope(hearing, &scope),
    };
    uint64_t key = listing_key(finding->tally.subject.id, class, scope);

    /* What the shared account holds is not this client's doing. */
    if (finding->tally.is_shared)
        return 0;
    if (!suspends && (key == hearing->covers[SANCTION_QUARANTINE].key ||
                      motions_recall(&judge->motions, &policy->listings.memos, key).due))
        return key;

    struct motion motion =
        hearing_motion(hearing, finding, ruling->rule, (enum memo_kind) class.sanction, key);
    struct listing *listing = &motion.listing;
    nanos length = suspends ? ruling->step->duration : policy_stay(policy, finding->profile);

    listing->sanction = class.sanction;
    listing->due = motion.fact.due = length == NEVER ? NEVER : hearing->now + length;
    if (class.is_scoped && policy->config->quarantine.scope == SCOPE_SERVICE)
        listing->service = hearing->reading->service;
    else if (class.is_scoped)
        listing->type = hearing->reading->type;
    judge->moved_classes |= 1U << listing_class_number(class);
    motions_make(&judge->motions, &motion);
    return key;
}
