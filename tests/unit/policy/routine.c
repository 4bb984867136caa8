/* The short way through a hearing, against a court in which every rule is always asked. */
#include "policy/routine.h"

#include <stdio.h>

#include "base/memory.h"
#include "base/random.h"
#include "court.h"
#include "harness.h"
#include "policy/appraisal.h"

#define SEEDS         120
#define ROUNDS        600
#define MOST_UNDERWAY 12

enum {
    HASTY,
    THOROUGH,
    COURTS,
};

static struct court courts[COURTS];
static size_t judge_count;

static struct underway {
    struct visit visit;
    struct ticket *tickets[COURTS];
} underway[MOST_UNDERWAY];

static const char *const tenants[] = {"a", "a", "a", "b", NULL};

static void add_condition(struct writer *yaml, struct random *random)
{
    /* Each has a limit below `most`, which the traffic of a seed may reach. */
    static const struct {
        const char *start;
        unsigned most;
        const char *end;
    } conditions[] = {
        {"requests > ", 500, ""},
        {"requests >= ", 40, ""},
        {"cost > ", 1000, ""},
        {"cost >= ", 60, ".5"},
        {"bytes > ", 200, "kB"},
        {"duration > ", 3000, "ms"},
        {"cpu > ", 300, "ms"},
        {"errors > ", 30, ""},
        {"denied >= ", 30, ""},
        {"disk_ops > ", 500, ""},
        {"concurrent > ", 12, ""},
        {"concurrent > ", 400, ""},
        {"clients > ", 3, ""},
        {"requests > ", 400, " and gap < 3ms"},
        {"requests > ", 400, " and quarantined"},
        {"errors > 0 and cost > ", 400, ""},
        {"cost / requests > 2 and requests > ", 400, ""},
        {"requests + cost > ", 1000, ""},
    };
    size_t chosen = random_below(random, COUNT_OF(conditions));

    writer_add(yaml, text_of(conditions[chosen].start));
    writer_add_unsigned(yaml, 1 + random_below(random, conditions[chosen].most));
    writer_add(yaml, text_of(conditions[chosen].end));
}

static void add_profile(struct writer *yaml, struct random *random)
{
    static const char *const actions[] = {"reject",     "reject",     "warn",    "delay 1s",
                                          "quarantine", "suspend 1s", "queue 1s"};
    static const char *const traits[] = {
        "window: 16s",
        "window: 16s",
        "window: 1s",
        "window: 1s, per: address",
        "window: 1s, per: service",
        "window: 1s, dry_run: true",
        "window: 1s, applies: {types: heavy}",
        "window: 16 requests",
    };

    writer_add(yaml, TEXT("{rules: ["));
    for (uint64_t left = 1 + random_below(random, 2); left; left--) {
        writer_add(yaml, TEXT("{when: "));
        add_condition(yaml, random);
        if (!random_below(random, 4)) {
            writer_add(yaml, TEXT(" or "));
            add_condition(yaml, random);
        }
        writer_add(yaml, TEXT(", then: "));
        writer_add(yaml, text_of(actions[random_below(random, COUNT_OF(actions))]));
        writer_add(yaml, TEXT("}, "));
    }
    writer_add(yaml, TEXT("], "));
    writer_add(yaml, text_of(traits[random_below(random, COUNT_OF(traits))]));
    writer_add(yaml, TEXT("}\n"));
}

static const char *make_up_config(struct writer *yaml, struct random *random)
{
    static const char *const lineups[] = {"[one]", "[one, two]", "[one, two]", "[one, kin]"};

    writer_add(yaml, TEXT("services: {api: {}}\nlimits: {clients: 1024, connections: 1024}\n"
                          "request_types: {heavy: {match: {path: /heavy}, weight: '4'}}\n"
                          "clients: {identify_by: ['header:X-Tenant', address], profiles: "));
    writer_add(yaml, text_of(lineups[random_below(random, COUNT_OF(lineups))]));
    writer_add(yaml, random_below(random, 4) ? TEXT("") : TEXT(", rate_limit_fields: false"));
    writer_add(yaml, TEXT("}\nprofiles:\n  kin: {extends: one}\n  one: "));
    add_profile(yaml, random);
    writer_add(yaml, TEXT("  two: "));
    add_profile(yaml, random);
    return writer_string(yaml);
}

/* Some measures do not go with some windows or subjects. */
static struct config *make_up_valid_config(struct writer *yaml, struct random *random)
{
    struct config *config = NULL;
    struct error error;

    for (int tries = 0; !config; tries++) {
        if (tries == 100)
            harness_give_up(error.message, __FILE__, __LINE__);
        yaml->length = 0;
        config = config_parse(text_of(make_up_config(yaml, random)), "", CONFIG_OFFLINE, &error);
    }
    return config;
}

static void open_courts(struct writer *yaml, struct random *random)
{
    const int nodes[COURT_JUDGES] = {MEMORY_ANY_NODE, MEMORY_ANY_NODE, MEMORY_ANY_NODE};
    struct error error;

    judge_count = random_below(random, 2) ? 1 : COURT_JUDGES;
    for (size_t i = 0; i < COURTS; i++) {
        struct config *config = i ? config_parse(writer_text(yaml), "", CONFIG_OFFLINE, &error)
                                  : make_up_valid_config(yaml, random);

        courts[i] = (struct court){
            config, policy_create(config, &(struct hash_key){{1, 2}}, nodes, judge_count, &error),
            HOUR};
        REQUIRE(courts[i].policy);
    }

    const struct court *thorough = &courts[THOROUGH];

    for (size_t i = 0; i < thorough->config->profile_count; i++) {
        const struct terms *terms = policy_terms(thorough->policy, &thorough->config->profiles[i]);

        ((struct terms *)terms)->calm[RULE_REQUESTS] = -1;
    }
}

static size_t number_of(const struct config_profile *profile)
{
    return profile ? profile->index + 1 : 0;
}

static bool rulings_agree(const struct ruling *a, const struct ruling *b)
{
    return number_of(a->profile) == number_of(b->profile) &&
           (!a->rule || a->rule->index == b->rule->index);
}

static bool allowances_agree(const struct allowance *a, const struct allowance *b)
{
    return number_of(a->profile) == number_of(b->profile) && a->quota == b->quota &&
           a->remaining == b->remaining && a->reset == b->reset;
}

static bool tickets_agree(const struct ticket *a, const struct ticket *b)
{
    if (!a || !b)
        return a == b;
    return a->is_measured == b->is_measured && a->charge_count == b->charge_count &&
           allowances_agree(&a->verdict.allowance, &b->verdict.allowance);
}

static bool verdicts_agree(const struct verdict *a, const struct verdict *b)
{
    return a->kind == b->kind && a->pending == b->pending && a->actions == b->actions &&
           a->status == b->status && a->retry_after == b->retry_after && a->delay == b->delay &&
           rulings_agree(&a->ruling, &b->ruling) && rulings_agree(&a->warning, &b->warning) &&
           rulings_agree(&a->rehearsal, &b->rehearsal) &&
           allowances_agree(&a->allowance, &b->allowance) && tickets_agree(a->ticket, b->ticket);
}

static void end_request(struct underway *request)
{
    for (size_t i = 0; i < COURTS; i++) {
        court_end_at(&courts[i], request->visit, request->tickets[i], courts[i].now);
        request->tickets[i] = NULL;
    }
}

static struct visit make_up_visit(struct random *random)
{
    static const unsigned statuses[] = {200, 200, 200, 200, 200, 200, 403, 500};
    static const char *const reports[] = {NULL, NULL, "cost=2", "disk_ops=9, cpu=2.5"};

    return (struct visit){
        .judge = random_below(random, 4) ? 0 : random_below(random, judge_count),
        .from = random_below(random, 4) ? NULL : "192.0.2.2",
        .tenant = tenants[random_below(random, COUNT_OF(tenants))],
        .path = random_below(random, 3) ? "/" : "/heavy",
        .status = statuses[random_below(random, COUNT_OF(statuses))],
        .bytes = random_below(random, 1000),
        .usage = reports[random_below(random, COUNT_OF(reports))],
    };
}

static bool start_request(struct underway *request, struct random *random)
{
    struct verdict verdicts[COURTS];

    request->visit = make_up_visit(random);
    for (size_t i = 0; i < COURTS; i++) {
        verdicts[i] = court_start_at(&courts[i], request->visit, courts[i].now);
        request->tickets[i] = verdicts[i].ticket;
    }
    return verdicts_agree(&verdicts[HASTY], &verdicts[THOROUGH]);
}

/* Merges are seldom, so that most requests find their subject in the open batch. */
static void let_time_pass(struct random *random)
{
    nanos time = random_below(random, 200) ? random_below(random, 2 * MILLISECOND) : SECOND / 2;
    size_t publisher = random_below(random, 40);
    bool merges = !random_below(random, 30);

    for (size_t i = 0; i < COURTS; i++) {
        courts[i].now += time;
        if (publisher < judge_count)
            judge_publish(policy_judge(courts[i].policy, publisher));
        if (merges)
            policy_merge(courts[i].policy, courts[i].now);
    }
}

static void merge_all(const struct court *court)
{
    policy_merge(court->policy, court->now);
    for (size_t i = 0; i < judge_count; i++)
        judge_publish(policy_judge(court->policy, i));
    policy_merge(court->policy, court->now);
}

static bool accounts_agree(void)
{
    static struct appraisal appraisals[COURTS];
    struct reading reading = {.client = court_client("x-tenant=a"), .has_address = true};
    bool agree = true;

    REQUIRE(address_parse(TEXT("192.0.2.1"), &reading.address));
    for (size_t i = 0; i < COURTS; i++) {
        reading.service = courts[i].config->services;
        merge_all(&courts[i]);
        policy_appraise(courts[i].policy, &reading, courts[i].now, &appraisals[i]);
    }
    for (size_t i = 0; i < appraisals[HASTY].profile_count; i++) {
        for (size_t number = 0; number < RULE_NUMBER_COUNT; number++)
            agree &= appraisals[HASTY].profiles[i].numbers[number] ==
                     appraisals[THOROUGH].profiles[i].numbers[number];
    }
    return agree;
}

/* Returns how many rounds went by before the courts differed. */
static unsigned hold_rounds(struct random *random)
{
    size_t places = 1 + random_below(random, MOST_UNDERWAY);

    for (unsigned round = 0; round < ROUNDS; round++) {
        struct underway *request = &underway[random_below(random, places)];

        end_request(request);
        let_time_pass(random);
        if (!start_request(request, random) || (round % 100 == 99 && !accounts_agree()))
            return round;
    }
    return ROUNDS;
}

TEST(routine, any_rules_and_traffic_get_the_verdicts_allowances_and_counts_of_a_full_hearing)
{
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        struct random random = {seed};
        char bytes[2048];
        struct writer yaml = WRITER_ON(bytes);

        open_courts(&yaml, &random);

        unsigned rounds = hold_rounds(&random);

        if (rounds < ROUNDS)
            fprintf(stderr, "\nseed %u:\n%s", seed, bytes);
        CHECK_EQUAL(rounds, ROUNDS);

        /* A lease that was wrongly found ample shows here, long before a limit is passed. */
        CHECK_EQUAL(policy_figures(courts[HASTY].policy).peeks,
                    policy_figures(courts[THOROUGH].policy).peeks);
        for (size_t i = 0; i < MOST_UNDERWAY; i++)
            end_request(&underway[i]);
        for (size_t i = 0; i < COURTS; i++)
            court_close(&courts[i]);
    }
}

/* A second request after a merge, with which the ledger has all that the short way needs. */
static bool is_routine_after(struct court *court, size_t count)
{
    struct hearing hearing;

    court_verdicts(court, (struct visit){0}, count - 2);
    court_wait(court, MILLISECOND);
    judge_publish(policy_judge(court->policy, 0)); /* which ends any alarm */
    court_verdicts(court, (struct visit){0}, 1);

    struct verdict verdict = {
        .reading = court_judge_at(court, (struct visit){0}, court->now).reading,
    };

    hearing_open(&hearing, policy_judge(court->policy, 0), &verdict.reading, court->now);
    return routine_admit(&hearing, &verdict);
}

TEST(routine, a_busy_client_needs_no_hearing_until_it_is_near_a_limit)
{
    for (size_t count = 149; count <= 150; count++) {
        struct court court;

        court_open(&court, COURT_CONFIG("{when: requests > 200, then: reject}"));
        CHECK_EQUAL(is_routine_after(&court, count), count < 200 * TERMS_NEAR);
        court_close(&court);
    }
}
