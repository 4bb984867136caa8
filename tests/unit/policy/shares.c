#include <stdio.h>

#include "court.h"
#include "harness.h"
#include "policy/appraisal.h"

#define SHARING(capacity)                                                                          \
    "services: {api: {capacity: {" capacity "}}}\n"                                                \
    "clients: {identify_by: \"header:X-Tenant\"}\n"

#define BUSY_SERVICE "requests: 3000, per: 1m, busy: 0.8, busy_share: 120"

static struct court court;

static void open_at_start_of_unit(const char *yaml)
{
    court_open(&court, yaml);
    court.now = 100 * HOUR;
}

/* One minute in which client 0 sends 120 requests and each flooder 1,920, spread over `judges`. */
static void flood(unsigned flooders, size_t judges, unsigned *served)
{
    char name[32];

    for (unsigned tick = 0; tick < 1920; tick++) {
        for (unsigned client = tick % 16 ? 1 : 0; client <= flooders; client++) {
            struct visit visit = {.judge = (tick + client) % judges, .tenant = name};

            snprintf(name, sizeof name, "%u", client);
            served[client] += court_judge_at(&court, visit, court.now).kind == VERDICT_MAIN;
        }
        court_wait(&court, MINUTE / 1920);
    }
}

static uint32_t listed(enum sanction sanction)
{
    return policy_figures(court.policy).listings[sanction];
}

TEST(shares, three_flooders_get_750_each_in_every_unit_on_any_number_of_workers)
{
    for (size_t judges = 1; judges <= COURT_JUDGES; judges += 2) {
        unsigned served[4] = {0};

        open_at_start_of_unit(SHARING(BUSY_SERVICE));
        flood(3, judges, served);
        flood(3, judges, served);
        CHECK(served[0] == 240 && served[1] == 1500 && served[2] == 1500 && served[3] == 1500);
        court_close(&court);
    }
}

TEST(shares, five_flooders_stop_as_the_service_gets_busy)
{
    unsigned served[6] = {0};

    open_at_start_of_unit(SHARING(BUSY_SERVICE));
    flood(5, 1, served);
    CHECK_EQUAL(served[0], 120);
    CHECK_EQUAL(served[1] + served[2] + served[3] + served[4] + served[5], 2401 - 30);
    court_close(&court);
}

TEST(shares, strikes_list_a_flooder_until_it_has_calmed_down)
{
    unsigned served[4] = {0};

    open_at_start_of_unit(SHARING(BUSY_SERVICE));
    for (int minute = 1; minute <= 6; minute++) {
        flood(3, COURT_JUDGES, served);
        CHECK_EQUAL(listed(SANCTION_QUARANTINE), minute < 3 ? 0 : 3);
    }
    CHECK(served[0] == 6 * 120 && served[1] == 3 * 750);
    court_wait(&court, 2 * MINUTE);
    CHECK_EQUAL(listed(SANCTION_QUARANTINE), 0);
    court_close(&court);
}

TEST(shares, strikes_are_forgotten_after_an_hour_or_by_a_release)
{
    struct client_name client = court_client("192.0.2.1");

    open_at_start_of_unit(SHARING("requests: 1, strikes: 2, over: reject, then: suspend 5m"));
    CHECK_TEXT(VERDICTS(3, 0), "mrr");
    court_wait(&court, HOUR);
    CHECK_TEXT(VERDICTS(3, 0), "mrr");
    court_wait(&court, MINUTE);
    CHECK_EQUAL(listed(SANCTION_SUSPENSION), 0);
    VERDICTS(1, 0);
    CHECK_EQUAL(court_judge_at(&court, (struct visit){0}, court.now).retry_after, 5 * MINUTE);
    court_wait(&court, MINUTE);
    CHECK_TEXT(VERDICTS(1, 0), "r");
    CHECK_EQUAL(policy_release(court.policy, SANCTION_SUSPENSION, &client, court.now),
                RELEASE_UNLISTED);
    CHECK_TEXT(VERDICTS(2, 0), "mr");
    court_wait(&court, 0);
    CHECK_EQUAL(listed(SANCTION_SUSPENSION), 0);
    court_close(&court);
}

TEST(shares, a_full_service_takes_no_newcomer_until_the_wall_clock_starts_a_unit)
{
    open_at_start_of_unit(SHARING("requests: 2, over: reject, strikes: 1"));
    policy_set_wall_clock(court.policy, court.now, 45 * SECOND);
    CHECK_TEXT(VERDICTS(2, .tenant = "early"), "mm");
    CHECK_TEXT(VERDICTS(2, .tenant = "late"), "rr");

    struct verdict verdict = court_judge_at(&court, (struct visit){.tenant = "late"}, court.now);

    CHECK(verdict.status == 429 && verdict.retry_after == 15 * SECOND);
    court_wait(&court, 15 * SECOND);
    CHECK_TEXT(VERDICTS(1, .tenant = "late"), "m"); /* and it has earned no strike */
    court_close(&court);
}

TEST(shares, a_crowd_above_open_above_has_no_shares)
{
    open_at_start_of_unit(SHARING("requests: 6, open_above: 2"));
    VERDICTS(1, .tenant = "a");
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(4, .tenant = "b"), "mmmq");
    VERDICTS(1, .tenant = "c");
    court_wait(&court, 0);
    CHECK_TEXT(VERDICTS(4, .tenant = "b"), "mmmm");
    court_close(&court);
}

TEST(shares, a_client_that_many_workers_meet_at_once_is_one_client)
{
    struct client_name client = court_client("192.0.2.1");

    open_at_start_of_unit(SHARING("requests: 12"));
    for (size_t judge = 0; judge < COURT_JUDGES; judge++)
        VERDICTS(1, .judge = judge);
    court_wait(&court, SECOND);

    struct share_appraisal share =
        policy_appraise_share(court.policy, court.config->services, &client, court.now);

    CHECK(share.clients == 1 && share.share == 12 && share.given == 3 && share.load == 0.25);
    CHECK_EQUAL(share.ends_in, 59 * SECOND);
    court_close(&court);
}
