#include <stdio.h>

#include "base/random.h"
#include "court.h"
#include "harness.h"

static struct court court;

/* Any judge may go on for long, and any may fail to publish; so may the merge. */
static struct visit wander(struct random *random, struct visit visit, unsigned calm)
{
    if (!random_below(random, calm))
        visit.judge = random_below(random, COURT_JUDGES);
    if (!random_below(random, calm))
        judge_publish(policy_judge(court.policy, random_below(random, COURT_JUDGES)));
    if (!random_below(random, calm))
        policy_merge(court.policy, court.now);
    court.now += random_below(random, 2 * MILLISECOND);
    visit.path = random_below(random, 4) ? "/" : "/heavy";
    return visit;
}

TEST(lease, judges_in_any_order_decide_as_one_would)
{
    for (unsigned seed = 0; seed < 60; seed++) {
        struct random random = {seed};
        unsigned limit = 1 + random_below(&random, seed % 2 ? 30 : 3000);
        unsigned calm = 1 + random_below(&random, seed % 3 ? 10 : 1000);
        struct visit visit = {0};
        unsigned spent = 0;
        unsigned wrong = 0;
        char yaml[512];

        snprintf(yaml, sizeof yaml, COURT_CONFIG("{when: cost > %u, then: reject}"), limit);
        court_open(&court, yaml);
        for (unsigned i = 0; i < limit + 20; i++) {
            visit = wander(&random, visit, calm);

            unsigned weight = visit.path[1] ? 4 : 1;
            bool passes = court_judge_at(&court, visit, court.now).kind == VERDICT_MAIN;

            wrong += passes != (spent + weight <= limit);
            spent += passes ? weight : 0;
        }
        CHECK_EQUAL(wrong, 0);
        court_close(&court);
    }
}

TEST(lease, a_client_far_from_its_limit_makes_nobody_peek)
{
    court_open(&court, COURT_CONFIG("{when: requests > 1000, then: reject}"));
    for (size_t i = 0; i < 75; i++) {
        CHECK_TEXT(VERDICTS(10, .judge = i % COURT_JUDGES), "mmmmmmmmmm");
        court_wait(&court, MILLISECOND);
    }
    CHECK_EQUAL(policy_figures(court.policy).peeks, 0);
    VERDICTS(1, .judge = 0);
    CHECK_EQUAL(policy_figures(court.policy).peeks, 1);
    court_close(&court);
}

TEST(lease, an_alarm_ends_with_the_merge_of_its_counts)
{
    court_open(&court, COURT_CONFIG("{when: requests > 1000, then: reject}"));
    VERDICTS(40, .judge = 0);

    uint64_t peeks = policy_figures(court.policy).peeks;

    VERDICTS(1, .judge = 1);
    CHECK_EQUAL(policy_figures(court.policy).peeks, peeks + 1);
    court_wait(&court, MILLISECOND);
    judge_publish(policy_judge(court.policy, 0));
    VERDICTS(1, .judge = 1);
    CHECK_EQUAL(policy_figures(court.policy).peeks, peeks + 1);
    court_close(&court);
}

TEST(lease, a_request_is_concurrent_on_every_judge_from_its_start_to_its_end)
{
    court_open(&court, COURT_CONFIG("{when: concurrent > 1, then: reject}"));

    struct verdict first = court_start_at(&court, (struct visit){.judge = 0}, court.now);

    CHECK_TEXT(VERDICTS(1, .judge = 1), "r");
    court_wait(&court, MILLISECOND);
    court_end_at(&court, (struct visit){.judge = 0}, first.ticket, court.now);
    CHECK_TEXT(VERDICTS(1, .judge = 1), "m");
    court_close(&court);
}
