#include "court.h"
#include "harness.h"

static struct court court;
static unsigned notices;

static struct verdict judge(struct visit visit)
{
    return court_judge_at(&court, visit, court.now);
}

/* What two requests in a row end with, after `pause`. */
static const char *action_after(nanos pause)
{
    court_wait(&court, pause);
    judge((struct visit){0});

    struct verdict verdict = judge((struct visit){0});

    return verdict.actions ? action_name(31 - __builtin_clz(verdict.actions)) : "none";
}

static void count_notice(void *context, const struct breach *breach)
{
    (void)context;
    CHECK_TEXT(text_of(breach->rule->text), "requests > 1");
    notices++;
}

static void watch_notices(void)
{
    notices = 0;
    policy_watch(court.policy, (struct policy_watcher){.notified = count_notice});
}

TEST(actions, warn_and_notify_add_to_the_severest_of_the_rest)
{
    court_open(
        &court,
        COURT_CONFIG("{when: requests > 1, then: warn}, {when: requests > 1, then: notify},"
                     "{when: requests > 2, then: delay 1s}, {when: requests > 2, then: delay 3s},"
                     "{when: requests > 3, then: quarantine}"));
    const unsigned advice = ACTION_BIT(ACTION_WARN) | ACTION_BIT(ACTION_NOTIFY);

    CHECK_EQUAL(judge((struct visit){0}).actions, 0);
    CHECK_EQUAL(judge((struct visit){0}).actions, advice);

    struct verdict delayed = judge((struct visit){0});
    struct verdict moved = judge((struct visit){0});

    CHECK(delayed.delay == 3 * SECOND && delayed.actions == (advice | ACTION_BIT(ACTION_DELAY)));
    CHECK(!moved.delay && moved.actions == (advice | ACTION_BIT(ACTION_QUARANTINE)));
    CHECK(moved.warning.rule && moved.warning.rule->index == 0 && moved.ruling.rule->index == 4);
    court_close(&court);
}

TEST(actions, notify_tells_once_a_window_for_all_workers)
{
    court_open(&court, COURT_CONFIG("{when: requests > 1, then: notify}"));
    watch_notices();
    for (int second = 0; second < 33; second++) {
        for (size_t i = 0; i < COURT_JUDGES; i++)
            VERDICTS(3, .judge = i);
        court_wait(&court, SECOND);
        CHECK_EQUAL(notices, 1 + second / 16);
    }
    VERDICTS(2, .tenant = "other");
    court_wait(&court, 0);
    CHECK_EQUAL(notices, 4);
    court_close(&court);
}

TEST(actions, a_suspension_refuses_with_429_for_its_time_or_with_403_until_it_is_lifted)
{
    struct client_name client = court_client("192.0.2.1");

    court_open(
        &court,
        COURT_CONFIG("{when: requests > 1, then: suspend 10m}, {when: cost > 3, then: suspend}"));
    CHECK_TEXT(VERDICTS(2, 0), "mr");
    court_wait(&court, 9 * MINUTE);

    struct verdict timed = judge((struct visit){.judge = 1});

    CHECK(timed.status == 429 && timed.retry_after == MINUTE);
    court.now += MINUTE; /* no merge is needed to end it */
    CHECK_TEXT(VERDICTS(1, 0), "m");
    CHECK_EQUAL(judge((struct visit){.path = "/heavy"}).status, 403);
    court_wait(&court, 1000 * DAY);
    CHECK_EQUAL(judge((struct visit){.judge = 2}).status, 403);
    CHECK_EQUAL(policy_release(court.policy, SANCTION_QUARANTINE, &client, court.now),
                RELEASE_UNKNOWN);
    CHECK_EQUAL(policy_release(court.policy, SANCTION_SUSPENSION, &client, court.now),
                RELEASE_UNLISTED);
    CHECK_TEXT(VERDICTS(1, 0), "m");
    court_close(&court);
}

#define LADDER COURT_CONFIG("{when: requests > 1, then: [warn, delay 1s, suspend 1h, reject]}")

TEST(ladder, each_step_holds_for_a_window_and_the_last_for_good)
{
    court_open(&court, LADDER);
    CHECK_TEXT(text_of(action_after(0)), "warn");
    CHECK_TEXT(text_of(action_after(16 * SECOND - 8)), "warn");
    CHECK_TEXT(text_of(action_after(8)), "delay");
    CHECK_TEXT(text_of(action_after(16 * SECOND)), "suspend");
    CHECK_TEXT(text_of(action_after(HOUR)), "reject"); /* time away was not clean */
    CHECK_TEXT(text_of(action_after(MINUTE)), "reject");
    court_close(&court);
}

TEST(ladder, ten_clean_windows_from_the_last_breach_start_it_over)
{
    for (nanos clean = 159 * SECOND; clean <= 160 * SECOND; clean += SECOND) {
        court_open(&court, LADDER);
        action_after(0);
        action_after(10 * SECOND);
        CHECK_TEXT(text_of(action_after(clean)), clean < 160 * SECOND ? "delay" : "warn");
        court_close(&court);
    }
}

TEST(ladder, a_release_starts_it_over)
{
    struct client_name client = court_client("192.0.2.1");

    court_open(&court, LADDER);
    action_after(0);
    CHECK_TEXT(text_of(action_after(16 * SECOND)), "delay");
    court_wait(&court, 0);
    CHECK_EQUAL(policy_release(court.policy, SANCTION_SUSPENSION, &client, court.now),
                RELEASE_CLEARED);
    CHECK_TEXT(text_of(action_after(20 * SECOND)), "warn");
    court_close(&court);
}

TEST(ladder, in_a_window_of_requests_a_step_holds_for_that_many)
{
    court_open(
        &court,
        COURT_PROFILE("window: 4 requests, rules: {when: cost > 12, then: [warn, quarantine]}"));
    CHECK_TEXT(VERDICTS(8, .path = "/heavy"), "mmmmmmmq");
    court_close(&court);
}

TEST(actions, a_dry_run_tells_what_it_would_do_and_does_nothing)
{
    court_open(&court, COURT_PROFILE(
                           "dry_run: true, rules: [{when: requests > 1, then: notify},"
                           "{when: cost > 2, then: quarantine}, {when: cost > 5, then: suspend}]"));
    watch_notices();
    VERDICTS(2, 0);

    struct verdict dear = judge((struct visit){.path = "/heavy"});
    struct verdict cheap = judge((struct visit){0});

    CHECK(dear.kind == VERDICT_MAIN && !dear.actions && !dear.ruling.rule &&
          !dear.allowance.profile);
    CHECK(dear.rehearsal.rule && dear.rehearsal.step->action == ACTION_SUSPEND);
    /* What it would have refused uses up nothing. */
    CHECK(cheap.rehearsal.rule && cheap.rehearsal.step->action == ACTION_QUARANTINE);
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(1, 0), "m");
    CHECK_EQUAL(notices, 0);
    court_close(&court);
}

TEST(actions, an_answer_tells_of_the_nearest_limit_that_bites)
{
    court_open(&court,
               COURT_CONFIG("{when: cost > 2, then: warn}, {when: cost >= 11, then: reject},"
                            "{when: requests > 4, then: quarantine}"));

    struct allowance first = judge((struct visit){0}).allowance;

    court_wait(&court, 2500 * MILLISECOND);
    judge((struct visit){.path = "/heavy"});

    struct allowance third = judge((struct visit){.path = "/heavy"}).allowance;

    CHECK(first.quota == 4 && first.remaining == 3 && first.reset == 16 * SECOND);
    CHECK(third.quota == 10 && third.remaining == 1 && third.reset == 13500 * MILLISECOND);
    court_close(&court);
}

TEST(stay, one_that_is_counted_in_requests_begins_again_and_ends_in_a_long_silence)
{
    court_open(&court, COURT_CONFIG("{when: requests > 2, then: quarantine}") //
               "quarantine: {min_stay: 3 requests, forget_after: 1h}");
    CHECK_TEXT(VERDICTS(5, 0), "mmqqq");
    court_wait(&court, 0);
    for (int i = 0; i < 4; i++) {
        court_wait(&court, 50 * MINUTE);
        CHECK_TEXT(VERDICTS(1, 0), i < 3 ? "q" : "m");
    }
    CHECK_TEXT(VERDICTS(2, 0), "mq");
    court_wait(&court, HOUR - 1);
    CHECK_EQUAL(policy_figures(court.policy).listings[SANCTION_QUARANTINE], 1);
    court_wait(&court, 1);
    CHECK_TEXT(VERDICTS(1, 0), "m");
    court_close(&court);
}

TEST(stay, a_scope_of_type_moves_only_the_type_that_broke_the_rule)
{
    struct client_name client = court_client("192.0.2.1");

    court_open(&court,
               COURT_CONFIG("{when: cost > 3, then: quarantine}") "quarantine: {scope: type}");
    CHECK_TEXT(VERDICTS(1, .path = "/heavy"), "q");
    court_wait(&court, 20 * SECOND);
    CHECK_TEXT(VERDICTS(1, .judge = 1), "m");

    struct verdict listed = judge((struct visit){.judge = 2, .path = "/heavy"});

    CHECK_EQUAL(listed.kind, VERDICT_QUARANTINE);
    CHECK_EQUAL(policy_release(court.policy, SANCTION_QUARANTINE, &client, court.now),
                RELEASE_UNLISTED);
    CHECK_EQUAL(policy_figures(court.policy).listings[SANCTION_QUARANTINE], 0);
    court_close(&court);
}

TEST(stay, a_rule_may_slow_those_who_are_inside)
{
    struct client_name client = court_client("192.0.2.1");

    court_open(&court, COURT_CONFIG("{when: quarantined, then: delay 1s}"));
    CHECK_EQUAL(judge((struct visit){0}).delay, 0);
    policy_add_listing(court.policy, SANCTION_QUARANTINE, &client, court.now, NEVER);

    struct verdict verdict = judge((struct visit){0});

    CHECK(verdict.kind == VERDICT_QUARANTINE && verdict.delay == SECOND);
    court_close(&court);
}
