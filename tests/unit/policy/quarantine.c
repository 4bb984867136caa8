#include <stdio.h>

#include "court.h"
#include "harness.h"

#define OVER_FIVE COURT_CONFIG("{when: cost > 5, then: quarantine}")

static struct court court;

static uint32_t listed(void)
{
    return policy_figures(court.policy).listings[SANCTION_QUARANTINE];
}

static nanos first_due(void)
{
    uint32_t cursor = 0;
    const struct listing *listing = policy_next_listing(court.policy, &cursor);

    REQUIRE(listing);
    return listing->due;
}

static void add(const char *name, nanos duration)
{
    struct client_name client = court_client(name);

    CHECK(policy_add_listing(court.policy, SANCTION_QUARANTINE, &client, court.now, duration));
}

static enum release_result release(const char *name)
{
    struct client_name client = court_client(name);

    return policy_release(court.policy, SANCTION_QUARANTINE, &client, court.now);
}

TEST(quarantine, releases_a_silent_client_after_its_stay_and_no_sooner)
{
    court_open(&court, OVER_FIVE);
    CHECK_TEXT(VERDICTS(6, 0), "mmmmmq");
    court_wait(&court, MINUTE - 1);
    CHECK_EQUAL(listed(), 1);
    court_wait(&court, 1);
    CHECK_EQUAL(listed(), 0);
    CHECK_TEXT(VERDICTS(1, 0), "m");
    court_close(&court);
}

TEST(quarantine, the_stay_begins_again_while_the_client_is_still_over)
{
    court_open(&court, OVER_FIVE);
    VERDICTS(6, 0);
    court_wait(&court, 55 * SECOND);
    CHECK_TEXT(VERDICTS(6, 0), "qqqqqq");
    court_wait(&court, 65 * SECOND - 1);
    CHECK_EQUAL(listed(), 1);
    court_wait(&court, 1);
    CHECK_EQUAL(listed(), 0);
    court_close(&court);
}

TEST(quarantine, until_holds_a_client_that_is_back_under_its_limit)
{
    court_open(&court, COURT_CONFIG("{when: cost > 5, then: quarantine, until: cost < 2}"));
    VERDICTS(6, .tenant = "a");
    VERDICTS(6, .tenant = "b");
    court_wait(&court, 55 * SECOND);
    VERDICTS(2, .tenant = "a");
    VERDICTS(1, .tenant = "b");
    court_wait(&court, 5 * SECOND);
    CHECK_TEXT(VERDICTS(1, .tenant = "a"), "q");
    CHECK_TEXT(VERDICTS(1, .tenant = "b"), "m");
    court_close(&court);
}

TEST(quarantine, a_jump_in_time_gives_the_same_stays_as_steady_merging)
{
    for (nanos pace = 100 * MILLISECOND; pace <= 10 * SECOND; pace *= 100) {
        court_open(&court, OVER_FIVE "quarantine: {min_stay: 700ms}");
        nanos start = court.now;

        VERDICTS(6, 0);
        while (court.now < start + 10 * SECOND)
            court_wait(&court, pace);
        CHECK_EQUAL(first_due() - start, 10500 * MILLISECOND);
        court_wait(&court, 6100 * MILLISECOND - 1);
        CHECK_EQUAL(first_due() - start, 16100 * MILLISECOND);
        court_wait(&court, 1);
        CHECK_EQUAL(listed(), 0);
        court_close(&court);
    }
}

TEST(quarantine, an_endless_run_of_short_stays_is_skipped_in_one_go)
{
    court_open(&court, COURT_CONFIG("{when: cost > 5, then: quarantine, until: cost == 3}") //
               "quarantine: {min_stay: 1s}");
    VERDICTS(6, 0);
    court_wait(&court, 100000 * DAY);
    CHECK_EQUAL(first_due(), court.now + SECOND);
    court_close(&court);
}

TEST(quarantine, an_added_address_is_listed_for_every_name_until_its_time_is_up)
{
    court_open(&court, OVER_FIVE);
    add("192.0.2.1", HOUR);
    CHECK_TEXT(VERDICTS(1, 0), "q");
    CHECK_TEXT(VERDICTS(1, .judge = 1, .tenant = "any"), "q");
    CHECK_TEXT(VERDICTS(1, .from = "192.0.2.2", .tenant = "any"), "m");
    court_wait(&court, HOUR - 1);
    CHECK_EQUAL(listed(), 1);
    court_wait(&court, 1);
    CHECK_TEXT(VERDICTS(1, 0), "m");
    court_close(&court);
}

TEST(quarantine, a_rule_never_shortens_what_an_operator_added)
{
    court_open(&court, OVER_FIVE);
    VERDICTS(6, .tenant = "a"); /* moved, and carried out only after the operator has acted */
    add("x-tenant=a", NEVER);
    court_wait(&court, 1000 * DAY);
    CHECK_TEXT(VERDICTS(1, .tenant = "a"), "q");
    CHECK_EQUAL(release("x-tenant=a"), RELEASE_UNLISTED);
    CHECK_TEXT(VERDICTS(1, .tenant = "a"), "m");
    court_close(&court);
}

TEST(quarantine, release_voids_the_counts_and_motions_that_are_still_on_their_way)
{
    court_open(&court, OVER_FIVE);
    VERDICTS(5, 0);
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(1, .judge = 0), "q");
    court_wait(&court, 0);
    CHECK_EQUAL(release("192.0.2.1"), RELEASE_UNLISTED);
    CHECK_TEXT(VERDICTS(4, 0), "mmmm");
    court_wait(&court, 0);

    CHECK_TEXT(VERDICTS(3, .judge = 1), "mqq");
    CHECK_TEXT(VERDICTS(3, .judge = 2), "qqq");
    judge_publish(policy_judge(court.policy, 1));
    CHECK_EQUAL(release("192.0.2.1"), RELEASE_UNLISTED);
    CHECK_TEXT(VERDICTS(1, .judge = 1), "m");
    CHECK_TEXT(VERDICTS(1, .judge = 2), "m");
    court_wait(&court, 0);
    CHECK_EQUAL(listed(), 0);
    CHECK_TEXT(VERDICTS(4, 0), "mmmq");
    court_close(&court);
}

TEST(quarantine, release_reaches_a_client_that_was_never_merged)
{
    court_open(&court, OVER_FIVE);
    CHECK_EQUAL(release("x-tenant=a"), RELEASE_UNKNOWN);
    VERDICTS(6, .tenant = "a");
    add("x-tenant=a", NEVER);
    CHECK_EQUAL(release("x-tenant=a"), RELEASE_UNLISTED);
    CHECK_EQUAL(release("x-tenant=a"), RELEASE_UNKNOWN);
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(6, .tenant = "a"), "mmmmmq");
    court_close(&court);
}

TEST(quarantine, a_full_list_still_steers_offenders_and_obeys_the_operator)
{
    char name[32];

    court_open(&court, OVER_FIVE "limits: {clients: 64}");
    for (int i = 0; i < 64; i++) {
        snprintf(name, sizeof name, "%d", i);
        VERDICTS(6, .tenant = name);
    }
    court_wait(&court, 20 * SECOND);
    CHECK_TEXT(VERDICTS(6, .tenant = "late"), "mmmmmq");
    court_wait(&court, 0);
    CHECK_EQUAL(listed(), 64);
    CHECK_EQUAL(policy_figures(court.policy).list_full, 1);
    CHECK_TEXT(VERDICTS(1, .tenant = "late"), "q");
    add("192.0.2.9", NEVER);
    court_close(&court);
}
