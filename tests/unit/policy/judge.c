#include <stdio.h>

#include "base/random.h"
#include "court.h"
#include "harness.h"
#include "policy/ranking.h"

#define ANONYMOUS ((struct visit){0})

static struct court court;

static struct verdict judge(struct visit visit)
{
    return court_judge_at(&court, visit, court.now);
}

TEST(judge, quarantines_from_the_very_next_request_and_nobody_else)
{
    court_open(&court, COURT_CONFIG("{when: cost > 5, then: quarantine}"));
    CHECK_TEXT(VERDICTS(5, .tenant = "loud"), "mmmmm");

    struct verdict verdict = judge((struct visit){.tenant = "loud"});

    CHECK_EQUAL(verdict.kind, VERDICT_QUARANTINE);
    REQUIRE(verdict.ruling.rule && verdict.ruling.profile);
    CHECK_TEXT(text_of(verdict.ruling.rule->text), "cost > 5");
    CHECK_TEXT(text_of(verdict.ruling.profile->name), "standard");
    CHECK_TEXT(VERDICTS(2, .tenant = "calm"), "mm");
    CHECK_TEXT(VERDICTS(2, .path = "/heavy"), "mq");
    court_close(&court);
}

TEST(judge, sees_its_own_motion_until_the_listing_takes_over)
{
    court_open(&court, COURT_CONFIG("{when: requests == 2, then: quarantine}"));
    CHECK_TEXT(VERDICTS(3, 0), "mqq");
    judge_publish(policy_judge(court.policy, 0));
    CHECK_TEXT(VERDICTS(1, 0), "q");
    policy_merge(court.policy, court.now);
    CHECK_TEXT(VERDICTS(1, 0), "q");
    CHECK_TEXT(VERDICTS(1, .judge = 1), "q");
    court_close(&court);
}

TEST(judge, adds_up_what_several_workers_have_seen)
{
    court_open(&court, COURT_CONFIG("{when: requests > 5, then: reject}"));
    CHECK_TEXT(VERDICTS(2, .judge = 0), "mm");
    CHECK_TEXT(VERDICTS(2, .judge = 1), "mm");
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(2, .judge = 2), "mr");
    court_close(&court);
}

TEST(judge, never_acts_on_a_client_that_keeps_exactly_to_its_limit)
{
    struct random random = {7};
    nanos last[10] = {0};

    court_open(&court, COURT_CONFIG("{when: requests > 10, then: quarantine}"));
    for (size_t i = 0; i < 5000; i++) {
        court.now = MAX(court.now, last[i % 10] + 16 * SECOND);
        court.now += random_below(&random, 3) ? 0 : random_below(&random, SECOND);
        last[i % 10] = court.now;
        REQUIRE(judge((struct visit){.judge = random_below(&random, COURT_JUDGES)}).kind ==
                VERDICT_MAIN);
        judge_publish(policy_judge(court.policy, random_below(&random, COURT_JUDGES)));
        if (!random_below(&random, 4))
            policy_merge(court.policy, court.now);
    }
    CHECK_HOLDS(VERDICTS(11, 0), "q");
    court_close(&court);
}

TEST(judge, passes_about_ten_of_24_a_second_against_a_limit_of_ten)
{
    unsigned passed = 0;

    court_open(&court, "services: {api: {}}\nclients: {profiles: [p]}\n"
                       "profiles: {p: {window: 1s, rules: [{when: requests > 10, then: reject}]}}");
    for (int i = 0; i < 24 * 60; i++) {
        passed += judge(ANONYMOUS).kind == VERDICT_MAIN;
        court_wait(&court, SECOND / 24);
    }
    CHECK(passed >= 600 && passed <= 640);
    court_close(&court);
}

TEST(judge, retry_after_is_exactly_when_the_request_would_pass)
{
    court_open(&court, COURT_CONFIG("{when: cost > 6, then: reject}"));
    for (int i = 0; i < 3; i++) {
        CHECK_TEXT(VERDICTS(2, 0), "mm");
        court_wait(&court, 2100 * MILLISECOND);
    }

    struct verdict light = judge(ANONYMOUS);
    struct verdict heavy = judge((struct visit){.path = "/heavy"});

    CHECK_EQUAL(light.status, 429);
    CHECK_EQUAL(light.allowance.quota, 6);
    CHECK_EQUAL(light.retry_after, 9700 * MILLISECOND);
    CHECK_EQUAL(heavy.retry_after, 11700 * MILLISECOND);
    court_wait(&court, heavy.retry_after - 1);
    CHECK_EQUAL(judge((struct visit){.path = "/heavy"}).retry_after, 1);
    court_wait(&court, 1);
    CHECK_TEXT(VERDICTS(2, .path = "/heavy"), "mr");
    court_close(&court);
}

TEST(judge, the_severest_rule_wins_and_only_rejection_is_free)
{
    court_open(&court, COURT_CONFIG("{when: cost > 2, then: quarantine},"
                                    "{when: cost > 3, then: reject}"));
    CHECK_TEXT(VERDICTS(2, .path = "/heavy"), "rr");
    CHECK_TEXT(VERDICTS(5, 0), "mmqrr");
    court_close(&court);
}

TEST(judge, changing_names_does_not_escape_a_profile_per_address)
{
    char name[32];

    court_open(&court,
               "services: {api: {}}\n"
               "clients: {identify_by: [\"header:X-Tenant\"], always: [a]}\n"
               "profiles: {a: {per: address, rules: [{when: cost > 5, then: quarantine}]}}");
    for (int i = 0; i < 8; i++) {
        snprintf(name, sizeof name, "name-%d", i);
        CHECK_TEXT(VERDICTS(1, .tenant = name), i < 5 ? "m" : "q");
    }
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(1, .judge = 1, .tenant = "fresh"), "q");
    CHECK_TEXT(VERDICTS(1, .judge = 1), "q");
    CHECK_TEXT(VERDICTS(1, .from = "192.0.2.2", .tenant = name), "m"); /* nobody is framed */
    court_close(&court);
}

TEST(judge, an_anonymous_flood_does_not_drag_in_the_tenants_at_its_address)
{
    court_open(&court, COURT_CONFIG("{when: cost > 1, then: quarantine}"));
    CHECK_TEXT(VERDICTS(2, 0), "mq");
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(1, .tenant = "calm"), "m");
    court_close(&court);
}

TEST(judge, newcomers_to_a_full_table_share_one_allowance)
{
    char name[32];

    court_open(&court, COURT_CONFIG("{when: cost > 5, then: quarantine}") "limits: {clients: 64}");
    CHECK_TEXT(VERDICTS(6, .tenant = "listed"), "mmmmmq");
    for (int i = 1; i < 64 + 8; i++) {
        snprintf(name, sizeof name, "name-%d", i);
        CHECK_TEXT(VERDICTS(1, .tenant = name), i < 64 + 5 ? "m" : "q");
        court_wait(&court, 0);
    }

    struct policy_figures figures = policy_figures(court.policy);

    CHECK_EQUAL(figures.accounts, 64);
    CHECK_EQUAL(figures.listings[SANCTION_QUARANTINE], 1);
    CHECK_EQUAL(figures.book_full, 8);
    CHECK_TEXT(VERDICTS(5, .tenant = "name-1"), "mmmmq");
    court_wait(&court, 16 * SECOND);
    CHECK_TEXT(VERDICTS(1, .tenant = "listed"), "q");
    CHECK_TEXT(VERDICTS(5, .tenant = name), "mmmmm");
    court_close(&court);
}

TEST(judge, merge_lag_is_the_wait_of_the_oldest_count)
{
    court_open(&court, COURT_CONFIG("{when: cost > 5, then: reject}"));
    judge(ANONYMOUS);
    court_wait(&court, 7 * MILLISECOND);
    judge(ANONYMOUS);
    court_wait(&court, 2 * MILLISECOND);
    CHECK_EQUAL(policy_figures(court.policy).merge_lag, 2 * MILLISECOND);
    CHECK_EQUAL(policy_figures(court.policy).longest_merge_lag, 7 * MILLISECOND);
    court_close(&court);
}

TEST(ranking, finds_the_heaviest_among_more_accounts_than_one_slice)
{
    struct ranking ranking;
    char name[32];

    court_open(&court, COURT_CONFIG("{when: cost > 8, then: quarantine}"));
    for (int i = 0; i < 5000; i++) {
        snprintf(name, sizeof name, "%d", i);
        VERDICTS(i == 4999 ? 9 : i == 17 ? 5 : i == 4096 ? 3 : 1, .tenant = name);
    }
    court_wait(&court, 0);
    REQUIRE(ranking_init(&ranking, 3));
    while (ranking_advance(&ranking, court.policy, court.now))
        continue;
    CHECK_EQUAL(ranking.total, 5000);
    REQUIRE(ranking.count == 3);
    CHECK_EQUAL(ranking.standings[0].cost, 9);
    CHECK_EQUAL(ranking.standings[1].cost, 5);
    CHECK_EQUAL(ranking.standings[2].cost, 3);
    CHECK(ranking.standings[0].is_quarantined && !ranking.standings[1].is_quarantined);
    ranking_uninit(&ranking);
    court_close(&court);
}
