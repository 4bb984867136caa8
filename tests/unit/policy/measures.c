#include <math.h>
#include <stdio.h>

#include "court.h"
#include "harness.h"
#include "policy/appraisal.h"

#define REJECT_WHEN(condition) COURT_CONFIG("{when: \"" condition "\", then: reject}")

static struct court court;

static struct ticket *start(struct visit visit)
{
    struct verdict verdict = court_start_at(&court, visit, court.now);

    REQUIRE(verdict.kind == VERDICT_MAIN && verdict.ticket);
    return verdict.ticket;
}

static double measure(enum rule_number number)
{
    static struct appraisal appraisal;
    struct reading reading = {.client = court_client("192.0.2.1")};

    court_wait(&court, 0);
    policy_appraise(court.policy, &reading, court.now, &appraisal);
    return appraisal.profiles[0].numbers[number];
}

TEST(measures, each_sum_stops_a_client_just_past_its_limit_and_leaves_with_the_window)
{
    const struct {
        const char *config;
        struct visit visit;
    } cases[] = {
        {REJECT_WHEN("duration > 600ms"), {.takes = 300 * MILLISECOND}},
        {REJECT_WHEN("bytes > 2KB"), {.bytes = 1000}},
        {REJECT_WHEN("errors > 2"), {.status = 503}},
        {REJECT_WHEN("denied > 2"), {.status = 401}},
        {REJECT_WHEN("denied > 2"), {.status = 403}},
        {REJECT_WHEN("cpu > 200ms"), {.usage = "cpu=100"}},
        {REJECT_WHEN("cpu > 200ms"), {.usage = "disk_ops=1; cpu=0.1s"}},
        {REJECT_WHEN("disk_bytes > 2KiB"), {.usage = "disk_bytes=1KiB"}},
        {REJECT_WHEN("disk_ops > 6"), {.usage = "cpu=1, Disk_Ops = 3"}},
        {REJECT_WHEN("disk_bytes > 2KB"), {.usage = "disk_bytes=1e3"}},
        {REJECT_WHEN("cost > 81"), {.usage = "cost=39.5"}},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        court_open(&court, cases[i].config);
        CHECK_TEXT(VERDICTS(5, .tenant = "calm", .status = 404), "mmmmm");
        CHECK_TEXT(court_verdicts(&court, cases[i].visit, 4), "mmmr");
        court_wait(&court, 15 * SECOND);
        CHECK_EQUAL(court_judge_at(&court, (struct visit){.judge = 1}, court.now).retry_after,
                    SECOND);
        court_wait(&court, SECOND);
        CHECK_TEXT(VERDICTS(1, 0), "m");
        court_close(&court);
    }
}

TEST(measures, a_profile_that_counts_no_ends_leaves_its_requests_unmeasured)
{
    court_open(&court, REJECT_WHEN("requests > 9"));

    struct ticket *ticket = start((struct visit){0});

    CHECK(!ticket->is_measured);
    court_end_at(&court, (struct visit){0}, ticket, court.now);
    court_close(&court);
}

TEST(measures, a_report_that_is_huge_negative_or_unreadable_never_makes_a_request_free)
{
    const struct {
        const char *usage;
        double cost;
    } cases[] = {
        {"cost=2", 2},    {"cost=0", 1},         {"cost=-5", 4},
        {"cost=NaN", 4},  {"cost=", 4},          {"cost=.", 4},
        {"cost=1e", 4},   {"cost=5x", 4},        {"costs=9", 4},
        {"cost=.5", 1},   {"cost=2, cost=3", 5}, {"cost=1e300", 1e9},
        {"cost=7e-9", 1}, {"cost=1.1", 2},       {"cost=99999999999999999999999", 1e9},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        court_open(&court, REJECT_WHEN("cost > 100"));
        VERDICTS(1, .path = "/heavy", .usage = cases[i].usage);
        CHECK_EQUAL(measure(RULE_COST), cases[i].cost);
        court_close(&court);
    }
}

TEST(measures, a_reported_cost_leaves_the_window_with_its_request)
{
    court_open(&court, REJECT_WHEN("cost > 100"));

    struct ticket *brief = start((struct visit){.path = "/heavy"});
    struct ticket *endless = start((struct visit){0});

    court_wait(&court, 10 * SECOND);
    court_end_at(&court, (struct visit){.usage = "cost=2"}, brief, court.now);
    CHECK_EQUAL(measure(RULE_COST), 3);
    court_wait(&court, 6 * SECOND);
    CHECK_EQUAL(measure(RULE_COST), 0);
    court_end_at(&court, (struct visit){.usage = "cost=50"}, endless, court.now);
    CHECK_EQUAL(measure(RULE_COST), 49);
    court_close(&court);
}

TEST(measures, concurrent_spans_workers_and_outlasts_the_window_and_a_release)
{
    struct client_name client = court_client("192.0.2.1");

    court_open(&court, REJECT_WHEN("concurrent > 2"));

    struct ticket *first = start((struct visit){.judge = 0});
    struct ticket *second = start((struct visit){.judge = 1});

    court_wait(&court, 0);
    policy_release(court.policy, SANCTION_QUARANTINE, &client, court.now);
    court_wait(&court, HOUR);
    CHECK_TEXT(VERDICTS(1, .judge = 2), "r");
    CHECK_EQUAL(court_judge_at(&court, (struct visit){0}, court.now).retry_after, SECOND);
    court_end_at(&court, (struct visit){.judge = 0}, first, court.now);
    CHECK_TEXT(VERDICTS(2, .judge = 0), "mm");
    court_end_at(&court, (struct visit){.judge = 1}, second, court.now);
    CHECK_EQUAL(measure(RULE_CONCURRENT), 0);
    court_wait(&court, 17 * SECOND);
    CHECK_EQUAL(policy_figures(court.policy).accounts, 0);
    court_close(&court);
}

TEST(measures, an_end_that_finds_the_batch_full_is_counted_later)
{
    static struct ticket *tickets[20000];
    char name[32];

    court_open(&court, REJECT_WHEN("concurrent > 1"));
    for (size_t i = 0; i < COUNT_OF(tickets); i++) {
        snprintf(name, sizeof name, "%zu", i);
        tickets[i] = start((struct visit){.tenant = name});
        if (i % 1000 == 999)
            court_wait(&court, 0);
    }
    for (size_t i = 0; i < COUNT_OF(tickets); i++)
        court_end_at(&court, (struct visit){0}, tickets[i], court.now);
    CHECK(policy_figures(court.policy).uncounted > 0);
    court_wait(&court, 0);
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(1, .judge = 1, .tenant = name), "m");
    court_close(&court);
}

TEST(measures, gap_runs_from_an_end_to_the_next_start)
{
    court_open(&court, REJECT_WHEN("gap < 1ms"));

    struct ticket *ticket = start((struct visit){0});

    court_wait(&court, 5 * SECOND);
    court_end_at(&court, (struct visit){0}, ticket, court.now);
    CHECK(isinf(measure(RULE_GAP)));
    court_wait(&court, 3 * SECOND);
    ticket = start((struct visit){0});
    CHECK_EQUAL(measure(RULE_GAP) * 1000, 3000);
    court_wait(&court, SECOND);
    VERDICTS(1, 0); /* overlaps the last */
    CHECK_EQUAL(measure(RULE_GAP) * 1000, 1500);
    court_end_at(&court, (struct visit){0}, ticket, court.now);
    court_wait(&court, MINUTE);
    CHECK_TEXT(VERDICTS(2, 0), "mr");
    court_close(&court);
}

TEST(measures, clients_counts_each_once_however_many_workers_meet_it)
{
    court_open(&court, COURT_PROFILE(
                           "per: service, window: 16s, rules: {when: clients > 3, then: reject}"));
    for (size_t judge = 0; judge < COURT_JUDGES; judge++) {
        CHECK_TEXT(VERDICTS(2, .judge = judge, .tenant = "a"), "mm");
        CHECK_TEXT(VERDICTS(2, .judge = judge, .tenant = "b"), "mm");
    }
    court_wait(&court, 10 * SECOND);
    CHECK_TEXT(VERDICTS(2, .tenant = "c"), "mm");
    CHECK_TEXT(VERDICTS(1, .tenant = "d"), "r");
    CHECK_TEXT(VERDICTS(1, .tenant = "a"), "m");
    court_wait(&court, 6 * SECOND); /* b has left */
    CHECK_TEXT(VERDICTS(1, .tenant = "d"), "m");
    CHECK_TEXT(VERDICTS(1, .tenant = "b"), "r");
    court_close(&court);
}

TEST(measures, a_window_of_requests_ignores_time_until_a_long_silence)
{
    court_open(&court, COURT_PROFILE("window: 4 requests, forget_after: 1h,"
                                     "rules: {when: errors >= 2, then: warn}"));
    VERDICTS(1, .status = 500);
    court_wait(&court, 50 * MINUTE);
    VERDICTS(2, 0);
    court_wait(&court, 50 * MINUTE);
    VERDICTS(1, .status = 500);
    CHECK_EQUAL(measure(RULE_ERRORS), 2);
    CHECK(court_judge_at(&court, (struct visit){0}, court.now).warning.rule);
    CHECK_EQUAL(measure(RULE_ERRORS), 1);
    court_wait(&court, HOUR);
    CHECK_EQUAL(measure(RULE_ERRORS), 0);
    court_close(&court);
}

TEST(measures, what_an_application_reports_draws_on_the_same_allowance)
{
    court_open(&court, REJECT_WHEN("cost > 10 or cpu > 1s"));

    struct judge *own = policy_own_judge(court.policy);
    struct reading busy = {.client = court_client("x-tenant=busy")};
    struct reading dear = {.client = court_client("x-tenant=dear")};

    judge_report(own, &busy, &(struct usage_report){.cpu = 1001 * MILLISECOND}, court.now);
    judge_report(own, &dear, &(struct usage_report){.cost = 9}, court.now);
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(1, .tenant = "busy"), "r");
    CHECK_TEXT(VERDICTS(2, .tenant = "dear"), "mr");
    court_close(&court);
}

#define TUNED "request_types: {t: {weight: 3, tune: {unit: 10ms}}}"

static uint32_t weight_after(unsigned count, struct visit visit)
{
    for (unsigned i = 0; i < count; i++) {
        court_verdicts(&court, visit, 1);
        court_wait(&court, MILLISECOND);
    }
    return court_judge_at(&court, (struct visit){.status = 500}, court.now).reading.weight;
}

TEST(tune, a_weight_follows_measured_time_up_and_down_but_not_failures_or_one_stall)
{
    court_open(&court, TUNED);
    CHECK_EQUAL(weight_after(0, (struct visit){0}), 3);
    CHECK_EQUAL(weight_after(400, (struct visit){.takes = 200 * MILLISECOND}), 20);
    CHECK_EQUAL(weight_after(100, (struct visit){.takes = MINUTE, .status = 504}), 20);
    CHECK_EQUAL(weight_after(1, (struct visit){.takes = HOUR}), 30);
    CHECK_EQUAL(weight_after(400, (struct visit){.judge = 1, .takes = 45 * MILLISECOND}), 5);
    CHECK_EQUAL(weight_after(400, (struct visit){.takes = 0}), 1);
    court_close(&court);
}
