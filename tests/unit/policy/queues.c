#include "court.h"
#include "harness.h"

#define ONE_AT_A_TIME COURT_CONFIG("{when: concurrent > 1, then: queue 5s}")

static struct court court;

static struct ticket *start(struct visit visit, enum pending expected)
{
    struct verdict verdict = court_start_at(&court, visit, court.now);

    REQUIRE(verdict.pending == expected && verdict.kind == VERDICT_MAIN && verdict.ticket);
    return verdict.ticket;
}

static struct ticket *next_turn(void)
{
    return judge_next_turn(policy_judge(court.policy, 0), court.now);
}

static void end(struct ticket *ticket)
{
    court_end_at(&court, (struct visit){0}, ticket, court.now);
}

TEST(queue, requests_go_on_in_order_as_others_end_and_nobody_else_waits)
{
    struct ticket *tickets[4];

    court_open(&court, ONE_AT_A_TIME);
    for (size_t i = 0; i < COUNT_OF(tickets); i++)
        tickets[i] = start((struct visit){0}, i ? PENDING_TURN : PENDING_NOTHING);
    CHECK_TEXT(VERDICTS(1, .tenant = "other"), "m");
    CHECK_EQUAL(policy_figures(court.policy).waiting, 3);
    for (size_t i = 1; i < COUNT_OF(tickets); i++) {
        court_wait(&court, SECOND);
        CHECK(!next_turn());
        end(tickets[i - 1]);
        CHECK(next_turn() == tickets[i] && !next_turn());
        CHECK(tickets[i]->verdict.kind == VERDICT_MAIN && tickets[i]->verdict.waited == i * SECOND);
        CHECK(tickets[i]->verdict.actions == ACTION_BIT(ACTION_QUEUE) &&
              tickets[i]->verdict.ruling.rule);
    }
    CHECK_EQUAL(judge_next_turn_at(policy_judge(court.policy, 0)), NEVER);
    court_close(&court);
}

TEST(queue, an_end_on_another_worker_lets_a_request_through)
{
    court_open(&court, ONE_AT_A_TIME);

    struct ticket *elsewhere = start((struct visit){.judge = 1}, PENDING_NOTHING);

    court_wait(&court, 0);

    struct ticket *waiting = start((struct visit){0}, PENDING_TURN);

    court_end_at(&court, (struct visit){.judge = 1}, elsewhere, court.now);
    court_wait(&court, POLICY_MERGE_INTERVAL);
    CHECK(next_turn() == waiting);
    court_close(&court);
}

TEST(queue, a_cheap_request_does_not_pass_a_dear_one)
{
    court_open(&court, COURT_CONFIG("{when: cost > 5, then: queue 1m}"));
    VERDICTS(1, .path = "/heavy");

    struct ticket *dear = start((struct visit){.path = "/heavy"}, PENDING_TURN);
    struct ticket *cheap = start((struct visit){0}, PENDING_TURN);

    court_wait(&court, 15 * SECOND);
    CHECK(!next_turn());
    court_wait(&court, SECOND);
    CHECK(next_turn() == dear && next_turn() == cheap);
    court_close(&court);
}

TEST(queue, a_request_is_rejected_when_its_time_is_up_and_has_used_nothing)
{
    court_open(&court, ONE_AT_A_TIME);

    struct ticket *running = start((struct visit){0}, PENDING_NOTHING);
    struct ticket *waiting = start((struct visit){0}, PENDING_TURN);

    court_wait(&court, 5 * SECOND - 1);
    CHECK(!next_turn());
    court_wait(&court, 1);
    REQUIRE(next_turn() == waiting);
    CHECK(waiting->verdict.status == 429 && waiting->verdict.retry_after == SECOND);
    CHECK_EQUAL(waiting->verdict.actions, ACTION_BIT(ACTION_QUEUE) | ACTION_BIT(ACTION_REJECT));
    end(waiting);
    waiting = start((struct visit){0}, PENDING_TURN);
    end(running);
    CHECK(next_turn() == waiting);
    court_close(&court);
}

TEST(queue, one_that_gives_up_leaves_its_place_to_the_next)
{
    court_open(&court, ONE_AT_A_TIME);

    struct ticket *running = start((struct visit){0}, PENDING_NOTHING);
    struct ticket *first = start((struct visit){0}, PENDING_TURN);
    struct ticket *second = start((struct visit){0}, PENDING_TURN);

    end(first);
    CHECK(!next_turn());
    end(running);
    CHECK(next_turn() == second);
    court_close(&court);
}

TEST(queue, past_either_bound_a_request_is_rejected_at_once)
{
    court_open(&court, ONE_AT_A_TIME "limits: {queued: 9, queued_per_client: 2}");
    _Static_assert(COURT_JUDGES == 3, "each has room for three");
    for (int i = 0; i < 3; i++)
        start((struct visit){0}, i ? PENDING_TURN : PENDING_NOTHING);
    CHECK_TEXT(VERDICTS(1, 0), "r");
    start((struct visit){.tenant = "other"}, PENDING_NOTHING);
    start((struct visit){.tenant = "other"}, PENDING_TURN);
    CHECK_TEXT(VERDICTS(1, .tenant = "other"), "r");
    CHECK_EQUAL(policy_figures(court.policy).queue_full, 2);
    court_close(&court);
}

TEST(queue, a_client_that_is_suspended_meanwhile_is_not_let_through)
{
    struct client_name client = court_client("192.0.2.1");

    court_open(&court, ONE_AT_A_TIME);

    struct ticket *running = start((struct visit){0}, PENDING_NOTHING);
    struct ticket *waiting = start((struct visit){0}, PENDING_TURN);

    policy_add_listing(court.policy, SANCTION_SUSPENSION, &client, court.now, NEVER);
    end(running);
    CHECK(next_turn() == waiting && waiting->verdict.status == 403);
    court_close(&court);
}
