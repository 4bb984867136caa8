/* The worker's side of the policy: one verdict for each request. */
#include "base/memory.h"
#include "policy/reading.h"
#include "policy/rule.h"
#include "policy/state.h"
#include "policy/subject.h"

/* Room for three merge intervals in which every one of 2 million requests a second is from a new
 * client. */
#define BATCH_CAPACITY 16384

/* One request, as it stands with one profile. */
struct finding {
    struct tally tally;
    const struct config_rule *breach; /* the first quarantine rule that fired */
};

/* One request on its way to a verdict. */
struct hearing {
    nanos now;
    struct usage charge;
    struct subject subjects[PROFILE_PER_COUNT]; /* an id of 0: not needed so far */
    struct client_name address;
    struct finding findings[CONFIG_MAX_CLIENT_PROFILES];
};

struct judge *judge_create(const struct policy *policy, int node)
{
    struct judge *judge = memory_reserve(sizeof *judge, node, memory_use_on(node));

    if (!judge)
        return NULL;
    judge->clients = &policy->config->clients;
    judge->quarantine = &policy->quarantine;
    judge->key = policy->key;
    judge->reader = reader_create(policy->config, node);

    bool is_whole = judge->reader != NULL;

    for (size_t i = 0; is_whole && i < judge->clients->profile_count; i++)
        is_whole = ledger_init(&judge->ledgers[i], &policy->books[i], BATCH_CAPACITY, node);
    if (is_whole)
        return judge;
    judge_destroy(judge);
    return NULL;
}

void judge_destroy(struct judge *judge)
{
    for (size_t i = 0; i < COUNT_OF(judge->ledgers); i++)
        ledger_uninit(&judge->ledgers[i]);
    reader_destroy(judge->reader);
    memory_release(judge);
}

void judge_publish(struct judge *judge)
{
    for (size_t i = 0; i < judge->clients->profile_count; i++)
        ledger_publish(&judge->ledgers[i]);
}

static __attribute__((noinline)) void find_address_subject(const struct judge *judge,
                                                           struct hearing *hearing,
                                                           const struct reading *reading)
{
    if (reading->client.is_address) {
        hearing->subjects[PER_ADDRESS] = hearing->subjects[PER_CLIENT];
    } else {
        client_name_from_address(&hearing->address, &reading->address);
        hearing->subjects[PER_ADDRESS] = subject_of(&judge->key, &hearing->address);
    }
}

/* The address of a named client is hashed only if something asks for it. */
static inline const struct subject *subject_for(const struct judge *judge, struct hearing *hearing,
                                                const struct reading *reading, enum profile_per per)
{
    if (per == PER_CLIENT)
        return &hearing->subjects[PER_CLIENT];
    if (!hearing->subjects[PER_ADDRESS].id)
        find_address_subject(judge, hearing, reading);
    return &hearing->subjects[PER_ADDRESS];
}

/* How long until enough steps have left the window for `rule` to let this request pass. For one
 * that never would, the whole window. */
static __attribute__((noinline)) nanos time_to_pass(const struct ledger *ledger,
                                                    const struct tally *tally,
                                                    const struct config_rule *rule,
                                                    const struct hearing *hearing)
{
    struct usage usage = hearing->charge;
    struct history history;
    int age;

    ledger_history(ledger, tally, &history);
    for (age = 0; age < WINDOW_STEPS; age++)
        usage_add(&usage, &history.by_age[age]);
    for (age = WINDOW_STEPS - 1; age > 0; age--) {
        usage_subtract(&usage, &history.by_age[age]);
        if (!rule_fires(rule, &usage))
            break;
    }
    return ledger->step_end - hearing->now + (WINDOW_STEPS - 1 - age) * ledger->book->step_length;
}

/* Of several rules that reject, the one that holds out longest speaks for all. */
static void reject(struct verdict *verdict, const struct config_profile *profile,
                   const struct config_rule *rule, nanos wait)
{
    if (verdict->kind == VERDICT_REJECTED && verdict->retry_after >= wait)
        return;
    verdict->kind = VERDICT_REJECTED;
    verdict->profile = profile;
    verdict->rule = rule;
    verdict->status = 429;
    verdict->fault = "The client has used up its allowance.";
    verdict->retry_after = wait;
    verdict->quota = rule->when->is_limit ? rule->when->limit.quota : 0;
}

static void apply_profile(struct judge *judge, size_t index, struct hearing *hearing,
                          struct verdict *verdict)
{
    const struct config_profile *profile = judge->clients->profiles[index];
    struct ledger *ledger = &judge->ledgers[index];
    struct finding *finding = &hearing->findings[index];
    struct subject subject = *subject_for(judge, hearing, &verdict->reading, profile->per);
    struct usage usage = hearing->charge;

    ledger_look(ledger, &subject, hearing->now, &finding->tally);
    usage_add(&usage, &finding->tally.usage);
    finding->breach = NULL;
    for (size_t i = 0; i < profile->rule_count; i++) {
        const struct config_rule *rule = &profile->rules[i];

        if (LIKELY(!rule_fires(rule, &usage)))
            continue;
        if (rule->action == ACTION_REJECT)
            reject(verdict, profile, rule, time_to_pass(ledger, &finding->tally, rule, hearing));
        else if (rule->action == ACTION_QUARANTINE && !finding->breach)
            finding->breach = rule;
    }
}

static inline bool is_listed(const struct judge *judge, struct hearing *hearing,
                             const struct reading *reading, enum profile_per per)
{
    return quarantine_has_any(judge->quarantine, per) &&
           quarantine_holds(judge->quarantine, subject_for(judge, hearing, reading, per)->id, per);
}

/* Returns the rule that the control core has yet to hear of, if there is one. */
static __attribute__((noinline)) const struct config_rule *
note_breach(struct verdict *verdict, const struct config_profile *profile,
            const struct finding *finding, bool listed)
{
    verdict->kind = VERDICT_QUARANTINE;
    if (finding->breach && !verdict->rule) {
        verdict->profile = profile;
        verdict->rule = finding->breach;
    }
    return listed || finding->tally.is_marked ? NULL : finding->breach;
}

/* The list is read after the accounts, and the control core writes it before them. So a mark that
 * has left this worker's view is already a listing. */
static void admit(struct judge *judge, struct hearing *hearing, struct verdict *verdict)
{
    bool listed[PROFILE_PER_COUNT] = {
        [PER_CLIENT] = is_listed(judge, hearing, &verdict->reading, PER_CLIENT),
        [PER_ADDRESS] = is_listed(judge, hearing, &verdict->reading, PER_ADDRESS),
    };

    if (listed[PER_CLIENT] || listed[PER_ADDRESS])
        verdict->kind = VERDICT_QUARANTINE;
    for (size_t i = 0; i < judge->clients->profile_count; i++) {
        const struct finding *finding = &hearing->findings[i];
        const struct config_rule *news = NULL;

        if (UNLIKELY(finding->breach || finding->tally.is_marked)) {
            const struct config_profile *profile = judge->clients->profiles[i];

            news = note_breach(verdict, profile, finding, listed[profile->per]);
        }
        ledger_count(&judge->ledgers[i], &finding->tally, &hearing->charge, news, hearing->now);
    }
}

static inline __attribute__((always_inline)) void hear(struct judge *judge, nanos now,
                                                       struct verdict *verdict)
{
    struct hearing hearing; /* large, so filled only as far as it is used */

    hearing.now = now;
    hearing.charge =
        (struct usage){{[MEASURE_REQUESTS] = 1, [MEASURE_COST] = verdict->reading.weight}};
    hearing.subjects[PER_CLIENT] = subject_of(&judge->key, &verdict->reading.client);
    hearing.subjects[PER_ADDRESS].id = 0;
    for (size_t i = 0; i < judge->clients->profile_count; i++)
        apply_profile(judge, i, &hearing, verdict);
    if (LIKELY(verdict->kind != VERDICT_REJECTED))
        admit(judge, &hearing, verdict);
}

void judge_request(struct judge *judge, const struct http_request *request,
                   const struct address *peer, const struct config_listener *listener, nanos now,
                   struct verdict *verdict)
{
    struct refusal refusal = {0};
    bool is_read =
        reading_take(judge->reader, request, peer, listener, &verdict->reading, &refusal);

    verdict->kind = is_read ? VERDICT_MAIN : VERDICT_REJECTED;
    verdict->profile = NULL;
    verdict->rule = NULL;
    verdict->status = refusal.status;
    verdict->fault = refusal.fault;
    verdict->retry_after = 0;
    verdict->quota = 0;
    if (LIKELY(is_read))
        hear(judge, now, verdict);
}
