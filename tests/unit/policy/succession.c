#include <stdio.h>

#include "auth/keyring.h"
#include "base/memory.h"
#include "config/lookup.h"
#include "heavy_court.h"
#include "policy/appraisal.h"
#include "policy/rolls.h"
#include "policy/succession.h"

#define REJECT(when) "{when: " when ", then: reject}"

/* With another profile ahead of it, so that every index differs. */
#define SECOND_PROFILE(profile)                                                                    \
    "clients: {profiles: [standard]}\n"                                                            \
    "profiles: {first: {}, standard: {" profile "}}\n"

static struct court court;
static struct succession succession;
static struct legacy *legacies[8];
static size_t legacy_count;
static struct error error;

static struct config *parse(const char *yaml)
{
    struct config *config = config_parse(text_of(yaml), "court.yaml", CONFIG_OFFLINE, &error);

    if (!config)
        harness_give_up(error.message, __FILE__, __LINE__);
    for (size_t i = 0; i < config->key_count; i++)
        REQUIRE(config_fill_key(config, i, text_of(config->keys[i].path)));
    return config;
}

static struct policy *make_policy(const struct config *config)
{
    const int nodes[COURT_JUDGES] = {MEMORY_ANY_NODE, MEMORY_ANY_NODE, MEMORY_ANY_NODE};
    struct policy *policy =
        policy_create(config, &(struct hash_key){{1, 2}}, nodes, COURT_JUDGES, &error);

    REQUIRE(policy);
    return policy;
}

static struct config *begin_reload(const char *yaml)
{
    struct config *config = parse(yaml);

    REQUIRE(succession_begin(&succession, court.policy, make_policy(config), &error));
    while (succession_advance(&succession, court.now))
        continue;
    return config;
}

/* What nothing holds is freed at once, so that the sanitizer sees any pointer that is left. */
static void free_spent_legacies(void)
{
    for (size_t i = legacy_count; i-- > 0;) {
        struct config *config = (struct config *)legacies[i]->config;

        if (legacy_is_held(legacies[i]))
            continue;
        legacy_destroy(legacies[i]);
        config_free(config);
        legacies[i] = legacies[--legacy_count];
    }
}

static void complete_reload(struct config *config)
{
    legacies[legacy_count++] = succession_complete(&succession, court.now);
    policy_destroy(succession.heir);
    court.config = config;
    free_spent_legacies();
}

static void reload(const char *yaml)
{
    complete_reload(begin_reload(yaml));
}

static void close_court(void)
{
    free_spent_legacies();
    CHECK_EQUAL(legacy_count, 0);
    court_close(&court);
}

static double usage_of(enum rule_number number)
{
    static struct appraisal appraisal;
    struct reading reading = {.client = court_client("192.0.2.1")};

    court_wait(&court, 0);
    policy_appraise(court.policy, &reading, court.now, &appraisal);
    return appraisal.profiles[0].numbers[number];
}

static uint32_t count_listed(enum sanction sanction)
{
    court_wait(&court, 0);
    return policy_figures(court.policy).listings[sanction];
}

TEST(succession, counts_follow_a_profile_by_name_even_before_they_are_merged)
{
    court_open(&court, COURT_CONFIG(REJECT("requests > 10")));
    for (size_t judge = 0; judge < COURT_JUDGES; judge++)
        CHECK_TEXT(VERDICTS(1, .judge = judge), "m");
    reload(SECOND_PROFILE("window: 16s, rules: " REJECT("requests > 5")));
    CHECK_TEXT(VERDICTS(3, 0), "mmr");
    reload("clients: {profiles: renamed}\n"
           "profiles: {renamed: {window: 16s, rules: " REJECT("requests > 5") "}}");
    CHECK_TEXT(VERDICTS(6, 0), "mmmmmr");
    close_court();
}

TEST(succession, measures_keep_their_values_in_other_columns_and_a_new_one_starts_at_0)
{
    court_open(&court, COURT_CONFIG(REJECT("errors > 9 or cpu > 1m or gap < 1ms")));
    for (int i = 0; i < 3; i++) {
        VERDICTS(1, .status = 500, .bytes = 7, .usage = "cpu=1000");
        court_wait(&court, 2 * SECOND);
    }
    reload(COURT_CONFIG(REJECT("bytes > 1MB or cpu > 1m or duration > 1m or gap < 1ms")));
    CHECK(usage_of(RULE_REQUESTS) == 3 && usage_of(RULE_CPU) == 3 && usage_of(RULE_GAP) == 2);
    CHECK(usage_of(RULE_BYTES) == 0 && usage_of(RULE_DURATION) == 0);
    court_wait(&court, 10 * SECOND);
    CHECK(usage_of(RULE_REQUESTS) == 2 && usage_of(RULE_CPU) == 2);
    close_court();
}

TEST(succession, another_window_keeps_what_fits_and_forgets_it_no_later_than_it_should)
{
    court_open(&court, COURT_CONFIG(REJECT("requests > 99")));
    VERDICTS(5, 0);
    court_wait(&court, 10 * SECOND);
    VERDICTS(2, 0);
    reload(COURT_PROFILE("window: 64s"));
    CHECK_EQUAL(usage_of(RULE_REQUESTS), 7);
    reload(COURT_PROFILE("window: 8s"));
    CHECK_EQUAL(usage_of(RULE_REQUESTS), 2);
    court_wait(&court, 8 * SECOND);
    CHECK_EQUAL(usage_of(RULE_REQUESTS), 0);
    close_court();
}

TEST(succession, a_window_of_requests_takes_the_last_ones_and_slides_on)
{
    court_open(&court, COURT_CONFIG(REJECT("cost > 999")));
    VERDICTS(40, .path = "/heavy");
    reload(COURT_PROFILE("window: 32 requests, rules: " REJECT("cost > 999")));
    CHECK(usage_of(RULE_REQUESTS) == 32 && usage_of(RULE_COST) == 128);
    VERDICTS(8, 0);
    reload(COURT_PROFILE("window: 32 requests, rules: " REJECT("bytes > 999")));
    CHECK_EQUAL(usage_of(RULE_COST), 24 * 4 + 8);
    reload(COURT_PROFILE("window: 16 requests"));
    CHECK_EQUAL(usage_of(RULE_COST), 8 * 4 + 8);
    reload(COURT_PROFILE("window: 1h"));
    CHECK_EQUAL(usage_of(RULE_COST), 0);
    close_court();
}

TEST(succession, what_is_counted_while_a_book_is_being_copied_is_neither_lost_nor_doubled)
{
    char name[32];

    court_open(&court, COURT_CONFIG(REJECT("requests > 9")));
    for (int i = 0; i < 3000; i++) {
        snprintf(name, sizeof name, "%d", i);
        VERDICTS(1, .tenant = name);
    }
    court_wait(&court, SECOND);

    struct config *config = begin_reload(COURT_CONFIG(REJECT("requests > 3 or errors > 9")));

    VERDICTS(1, .tenant = "0");
    court_wait(&court, SECOND);
    VERDICTS(1, .tenant = "late");
    complete_reload(config);
    CHECK_EQUAL(policy_figures(court.policy).accounts, 3001);
    CHECK_TEXT(VERDICTS(2, .tenant = "0"), "mr");
    CHECK_TEXT(VERDICTS(3, .tenant = "2999"), "mmr");
    CHECK_TEXT(VERDICTS(3, .tenant = "late"), "mmr");
    close_court();
}

TEST(succession, a_request_under_way_holds_its_own_config_and_ends_in_the_new_books)
{
    const struct visit visit = {.bytes = 100, .usage = "cost=7"};

    court_open(&court, COURT_CONFIG(REJECT("concurrent > 1")));

    struct ticket *ticket = court_start_at(&court, visit, court.now).ticket;

    reload(SECOND_PROFILE("window: 1m, rules: " REJECT("concurrent > 1")));
    reload(COURT_CONFIG(REJECT("concurrent > 1 or bytes > 1MB")));
    CHECK_EQUAL(legacy_count, 1);
    CHECK_TEXT(text_of(ticket->verdict.reading.service->name), "api");
    CHECK_TEXT(VERDICTS(1, 0), "r");
    court_end_at(&court, visit, ticket, court.now);
    CHECK(usage_of(RULE_CONCURRENT) == 0 && usage_of(RULE_BYTES) == 100 &&
          usage_of(RULE_COST) == 7);
    close_court();
}

TEST(succession, an_end_lowers_no_level_that_its_start_did_not_raise)
{
    court_open(&court, COURT_CONFIG(REJECT("cost > 9")));

    struct ticket *before = court_start_at(&court, (struct visit){0}, court.now).ticket;

    reload(COURT_CONFIG(REJECT("concurrent > 9")));

    struct ticket *after = court_start_at(&court, (struct visit){0}, court.now).ticket;

    court_end_at(&court, (struct visit){0}, before, court.now);
    CHECK_EQUAL(usage_of(RULE_CONCURRENT), 1);
    court_end_at(&court, (struct visit){0}, after, court.now);
    close_court();
}

TEST(succession, a_tier_that_becomes_a_template_takes_a_copy_of_the_counts)
{
#define GROUPED "clients: {profiles: base, groups: [{match: 192.0.2.2, profiles: gold}]}\n"
#define BASE    "base: {params: {limit: 3}, rules: " REJECT("requests > limit") "}"
    court_open(&court, GROUPED "profiles: {" BASE ", gold: {extends: base}}");
    VERDICTS(2, 0);
    VERDICTS(2, .from = "192.0.2.2");
    reload(GROUPED "profiles: {gold: {rules: " REJECT("requests > 4") "}, " BASE "}");
    CHECK_TEXT(VERDICTS(2, 0), "mr");
    CHECK_TEXT(VERDICTS(3, .from = "192.0.2.2"), "mmr");
    close_court();
}

TEST(succession, a_tenants_clients_are_counted_once)
{
#define TENANT(profile)                                                                            \
    "clients: {groups: [{match: 192.0.2.0/24, profiles: a, tenant: t}]}\n"                         \
    "profiles: {a: {per: tenant, " profile "}}"
    court_open(&court, TENANT("rules: " REJECT("clients > 2")));
    VERDICTS(1, 0);
    VERDICTS(1, .from = "192.0.2.2");
    reload(TENANT("rules: " REJECT("clients > 2 or bytes > 1MB")));
    CHECK_TEXT(VERDICTS(1, .from = "192.0.2.3"), "r");
    CHECK_TEXT(VERDICTS(1, 0), "m");
    reload(TENANT("window: 1h, rules: " REJECT("clients > 2")));
    CHECK_TEXT(VERDICTS(1, 0), "m");
    CHECK_TEXT(VERDICTS(1, .from = "192.0.2.2"), "m");
    CHECK_TEXT(VERDICTS(1, .from = "192.0.2.3"), "r");
    close_court();
}

TEST(succession, an_escalation_goes_on_where_its_rule_has_moved)
{
#define LADDER "{when: requests > 1, then: [warn, reject]}"
    court_open(&court, COURT_CONFIG(LADDER));
    CHECK_TEXT(VERDICTS(2, 0), "mm");
    court_wait(&court, 17 * SECOND);
    reload(SECOND_PROFILE("window: 16s, rules: [" REJECT("cost > 99") ", " LADDER "]"));
    CHECK_TEXT(VERDICTS(2, 0), "mr");
    reload(COURT_CONFIG("{when: requests > 1, then: [warn, warn]}"));
    CHECK_TEXT(VERDICTS(1, 0), "m");
    close_court();
}

TEST(succession, a_quarantine_is_renewed_by_its_rule_and_runs_out_once_that_is_gone)
{
#define LISTING "window: 1h, rules: {when: requests > 1, then: quarantine}"
    struct client_name other = court_client("192.0.2.2");

    court_open(&court, COURT_PROFILE(LISTING));
    REQUIRE(policy_add_listing(court.policy, SANCTION_SUSPENSION, &other, court.now, NEVER));
    CHECK_TEXT(VERDICTS(2, 0), "mq");
    reload(SECOND_PROFILE(LISTING));
    court_wait(&court, 90 * SECOND);
    CHECK_EQUAL(count_listed(SANCTION_QUARANTINE), 1);
    reload(COURT_CONFIG(""));
    court_wait(&court, 29 * SECOND);
    CHECK_TEXT(VERDICTS(1, 0), "q");
    court_wait(&court, SECOND);
    CHECK_TEXT(VERDICTS(1, 0), "m");
    CHECK_TEXT(VERDICTS(1, .from = "192.0.2.2"), "r");
    close_court();
}

TEST(succession, listings_that_begin_end_or_are_renewed_while_the_list_is_copied_are_so_in_the_copy)
{
    struct client_name client;
    char name[32];

    court_open(&court, COURT_PROFILE(LISTING));
    CHECK_TEXT(VERDICTS(2, 0), "mq");
    for (int i = 0; i < 3000; i++) {
        snprintf(name, sizeof name, "x-tenant=%d", i);
        client = court_client(name);
        policy_add_listing(court.policy, SANCTION_SUSPENSION, &client, court.now,
                           i % 3 ? HOUR : SECOND);
    }
    court_wait(&court, 0);

    struct config *config = begin_reload(COURT_CONFIG(""));

    CHECK_EQUAL(policy_figures(succession.heir).listings[SANCTION_SUSPENSION], 3000);
    court_wait(&court, 61 * SECOND);
    CHECK_TEXT(VERDICTS(2, .tenant = "late"), "mq");
    complete_reload(config);
    CHECK_EQUAL(count_listed(SANCTION_SUSPENSION), 2000);
    CHECK_EQUAL(count_listed(SANCTION_QUARANTINE), 2);
    CHECK_TEXT(VERDICTS(1, .tenant = "late"), "q");
    close_court();
}

TEST(succession, a_quarantine_for_one_type_follows_that_type_and_ends_with_it)
{
#define SCOPED(types)                                                                              \
    "clients: {profiles: a}\nquarantine: {scope: type}\nrequest_types: {" types "}\n"              \
    "profiles: {a: {rules: {when: cost > 5 and requests < 2, then: quarantine}}}"
#define DEAR  "dear: {match: {path: /dear}, weight: 9}"
#define CHEAP "cheap: {match: {path: /cheap}}"
    court_open(&court, SCOPED(DEAR ", " CHEAP));
    CHECK_TEXT(VERDICTS(1, .path = "/dear"), "q");
    reload(SCOPED(CHEAP ", " DEAR));
    CHECK_TEXT(VERDICTS(1, .path = "/cheap"), "m");
    CHECK_TEXT(VERDICTS(1, .path = "/dear"), "q");
    reload(SCOPED(CHEAP));
    CHECK_EQUAL(count_listed(SANCTION_QUARANTINE), 0);
    CHECK_HOLDS(text_of(succession.notes[0].message), "ended with their service or type: 1");
    close_court();
}

TEST(succession, a_stay_that_is_counted_in_requests_does_not_begin_again)
{
#define STAYING                                                                                    \
    COURT_CONFIG("{when: requests == 1, then: quarantine}") "quarantine: {min_stay: 5 requests}"
    court_open(&court, STAYING);
    CHECK_TEXT(VERDICTS(3, 0), "qqq");
    reload(STAYING);
    CHECK_TEXT(VERDICTS(2, 0), "qq");
    CHECK_EQUAL(count_listed(SANCTION_QUARANTINE), 0);
    close_court();
}

TEST(succession, a_services_shares_go_on_within_their_unit)
{
#define SHARED "api: {capacity: {requests: 4, per: 1h, over: reject}}"
    court_open(&court, "services: {" SHARED "}");
    CHECK_TEXT(VERDICTS(3, 0), "mmm");
    reload("services: {other: {hosts: [b]}, " SHARED "}");
    CHECK_TEXT(VERDICTS(2, 0), "mr");
    close_court();
}

TEST(succession, what_an_operator_has_set_stays_and_what_has_no_place_is_told)
{
#define TIERED(spare, tiers)                                                                       \
    "clients: {profiles: base}\nprofiles: {" tiers " base: {params: {limit: 1, spare: " spare      \
    "}, rules: " REJECT("requests > limit + spare") "}}"
    struct client_name client = court_client("192.0.2.2");
    struct selector blocked = {.name = court_client("x=y")};

    court_open(&court, TIERED("0", "gold: {extends: base, params: {spare: 5}},"));
    REQUIRE(selector_parse(&court.config->clients, TEXT("198.51.100.0/24"), &blocked));
    REQUIRE(policy_list_add(court.policy, LIST_BLOCK, &blocked) == LIST_CHANGED);
    REQUIRE(
        policy_assign(court.policy, &client, config_profile_named(court.config, "gold"), &error));
    REQUIRE(policy_set_params(court.policy, config_profile_named(court.config, "base"),
                              &(struct param){TEXT("limit"), TEXT("2")}, 1, &error));
    for (int i = 0; i < 2; i++)
        reload(TIERED("1", "new: {}, gold: {extends: base, params: {spare: 3}},"));
    CHECK_EQUAL(succession.note_count, 0);
    CHECK_TEXT(VERDICTS(4, 0), "mmmr");
    CHECK_TEXT(VERDICTS(6, .from = "192.0.2.2"), "mmmmmr");
    CHECK_TEXT(VERDICTS(1, .from = "198.51.100.9"), "r");

    reload("profiles: {base: {params: {limit: 7}}, gold: {}}");
    CHECK_HOLDS(text_of(succession.notes[0].message), "keeps limit=2, as it was set by command");
    reload("profiles: {base: {}}");
    REQUIRE(succession.note_count == 2);
    CHECK_HOLDS(text_of(succession.notes[0].message), "\"base\" no longer has limit");
    CHECK_HOLDS(text_of(succession.notes[1].message), "assigned to them: 1");
    close_court();
}

TEST(succession, added_keys_stay_and_a_revoked_one_comes_back_only_with_a_new_secret)
{
#define KEYED(secret)                                                                              \
    "services: {api: {auth: {methods: [jwt]}}}\nkeys: [{id: a, user: a, secret_file: " secret      \
    "-of-thirty-two-bytes-or-more-than-that}, {id: b, user: b, secret_file: "                      \
    "another-of-thirty-two-bytes-or-more}]"
    const struct key_spec added = {.id = TEXT("c"),
                                   .user = TEXT("carol"),
                                   .material = TEXT("a third of thirty-two bytes or more")};

    court = (struct court){.config = parse(KEYED("one")), .now = HOUR};
    court.policy = make_policy(court.config);
    REQUIRE(keyring_add_from(policy_keyring(court.policy), &added, &error));
    keyring_revoke(policy_keyring(court.policy),
                   keyring_find(policy_keyring(court.policy), TEXT("a")));
    reload(KEYED("one"));
    reload(KEYED("one"));
    CHECK(!keyring_find(policy_keyring(court.policy), TEXT("a")));
    CHECK(keyring_find(policy_keyring(court.policy), TEXT("b")));
    reload(KEYED("two"));
    CHECK(keyring_find(policy_keyring(court.policy), TEXT("a")));
    REQUIRE(keyring_find(policy_keyring(court.policy), TEXT("c")));
    CHECK_TEXT(keyring_find(policy_keyring(court.policy), TEXT("c"))->user, "carol");
    close_court();
}

TEST(succession, tunings_and_learned_limits_follow_their_type)
{
#define WORK(unit) "work: {tune: {unit: " unit "}, heavy: {limits: learn}}"
    const struct visit usual = {.takes = 200 * MILLISECOND, .timing = "db;dur=50"};

    court_open(&court, "request_types: {" WORK("10ms") "}");
    for (int i = 0; i < 400; i++) {
        court_verdicts(&court, usual, 1);
        court_wait(&court, 100 * MILLISECOND);
    }

    const struct yardstick *yardstick = policy_yardstick(court.policy, court.config->types);
    micros learned = yardstick_limit(yardstick, yardstick_find(yardstick, TEXT("db")));
    struct ticket *ticket = court_start_at(&court, usual, court.now).ticket;

    REQUIRE(learned != MICROS_MAX);
    reload("request_types: {other: {match: {path: /other}}, " WORK("20ms") "}");
    yardstick = policy_yardstick(court.policy, work_type(&court));
    CHECK_EQUAL(yardstick_limit(yardstick, yardstick_find(yardstick, TEXT("db"))), learned);
    CHECK_EQUAL(court_judge_at(&court, usual, court.now).reading.weight, 10);

    /* A suspect is reviewed after the config that judged it has gone, and the next as well. */
    court_end_at(&court, (struct visit){.takes = MINUTE}, ticket, court.now);
    reload("request_types: {a: {match: {path: /a}}, b: {match: {path: /b}}, " WORK("20ms") "}");
    court_wait(&court, SECOND);
    CHECK_EQUAL(policy_heavy_count(court.policy, &court.config->types[2]), 1);
    close_court();
}

static struct ticket *asked_again[4];
static size_t asked_count;

static void ask_again(void *context, struct ticket *ticket)
{
    void *owner = ticket->owner;

    (void)context;
    court_end_at(&court, (struct visit){0}, ticket, court.now);
    asked_again[asked_count] = court_start_at(&court, (struct visit){0}, court.now).ticket;
    asked_again[asked_count++]->owner = owner;
}

TEST(succession, those_who_wait_are_judged_anew_in_their_order_and_from_their_arrival)
{
    static int owners[3];

    court_open(&court, COURT_CONFIG("{when: concurrent > 0, then: queue 5s}"));
    for (size_t i = 0; i < COUNT_OF(owners); i++) {
        court_start_at(&court, (struct visit){0}, court.now).ticket->owner = &owners[i];
        court_wait(&court, SECOND);
    }
    reload(COURT_CONFIG("{when: concurrent > 1, then: queue 4s}"));

    struct judge *judge = policy_judge(court.policy, 0);

    judge_hear_displaced(judge, court.now, ask_again, NULL);
    REQUIRE(asked_count == 3);
    for (size_t i = 0; i < asked_count; i++)
        CHECK(asked_again[i]->owner == &owners[i] && !asked_again[i]->verdict.pending == (i == 0));
    CHECK(!judge_next_turn(judge, court.now + 2 * SECOND - 1));
    CHECK(judge_next_turn(judge, court.now + 2 * SECOND) == asked_again[1]);
    CHECK_EQUAL(asked_again[1]->verdict.status, 429);
    close_court();
}
