#include <stdio.h>

#include "base/random.h"
#include "heavy_court.h"

#define LEARNING HEAVY_CONFIG("{limits: learn}", "rules: [{when: heavy > 1000000, then: reject}]")
#define CROWD    50
#define USUAL    (50 * MILLISECOND)
#define SLOW     (2 * SECOND)
#define ABUSER   "198.51.100.1"

static struct court court;

/* A request by each of `count` members of the crowd in turn, with a pause after each. They differ
 * in their addresses, or in their names if `visit` has an address. */
static void crowd_asks(size_t count, struct visit visit, nanos pause)
{
    char name[32];

    if (visit.from)
        visit.tenant = name;
    else
        visit.from = name;
    for (size_t i = 0; i < count; i++) {
        snprintf(name, sizeof name, "192.0.2.%zu", 10 + i % CROWD);
        visit.judge = i % COURT_JUDGES;
        court_judge_at(&court, visit, court.now);
        if (pause)
            court_wait(&court, pause);
    }
}

#define CROWD_ASKS(count, pause, ...) crowd_asks(count, (struct visit){__VA_ARGS__}, pause)

static void learn_the_usual(const char *yaml)
{
    court_open(&court, yaml);
    CROWD_ASKS(600, 100 * MILLISECOND, .takes = USUAL);
}

static nanos limit_of(const char *component)
{
    const struct yardstick *yardstick = policy_yardstick(court.policy, work_type(&court));
    int index = yardstick_find(yardstick, text_of(component));

    REQUIRE(index != COMPONENT_ABSENT);
    return yardstick_limit(yardstick, index) == MICROS_MAX
               ? NEVER
               : yardstick_limit(yardstick, index) * MICROSECOND;
}

TEST(learning, nothing_is_heavy_before_there_is_a_limit)
{
    court_open(&court, LEARNING);
    CROWD_ASKS(98, SECOND, .takes = USUAL);
    CROWD_ASKS(1, SECOND, .takes = SLOW);
    CHECK_EQUAL(limit_of("total"), NEVER);
    CROWD_ASKS(1, SECOND, .takes = USUAL);
    CHECK_EQUAL(limit_of("total"), 4 * USUAL);
    CHECK_EQUAL(heavy_count(&court), 0);
    court_close(&court);
}

TEST(learning, a_slow_client_is_quarantined_and_teaches_nothing_there)
{
    learn_the_usual(HEAVY_CONFIG("{limits: learn}", QUARANTINE_AT(2)));
    for (int i = 0; i < 4; i++) {
        CHECK_TEXT(VERDICTS(1, .from = ABUSER, .takes = SLOW), i < 2 ? "m" : "q");
        court_wait(&court, 100 * MILLISECOND);
    }
    CHECK_EQUAL(heavy_count(&court), 4);
    CHECK_EQUAL(
        policy_yardstick(court.policy, work_type(&court))->components[CONFIG_TOTAL].baseline.count,
        602);
    court_close(&court);
}

static void check_abuser_moves_nothing(const char *network, bool changes_name)
{
    nanos takes = USUAL;

    for (int i = 0; i < 3000; i++, takes += MILLISECOND) {
        char from[48];
        char name[16];

        snprintf(from, sizeof from, strchr(network, ':') ? "%s:%x::1" : "%s", network, i);
        snprintf(name, sizeof name, "n%d", changes_name ? i : 0);
        VERDICTS(1, .from = from, .tenant = name, .takes = takes);
        court_wait(&court, SECOND);
    }
    CHECK_EQUAL(limit_of("total"), 4 * USUAL);
    CHECK_EQUAL(heavy_count(&court), 3000 - 151);
    court_close(&court);
}

TEST(learning, one_abuser_cannot_drag_a_limit_upward)
{
    learn_the_usual(LEARNING);
    check_abuser_moves_nothing(ABUSER, false);
    learn_the_usual(LEARNING);
    check_abuser_moves_nothing(ABUSER, true);
    learn_the_usual(LEARNING);
    check_abuser_moves_nothing("2001:db8:1", true);
}

TEST(learning, nor_behind_an_address_that_all_share_nor_all_alone)
{
    court_open(&court, LEARNING);
    CROWD_ASKS(600, SECOND, .from = ABUSER, .takes = USUAL);
    check_abuser_moves_nothing(ABUSER, false);
    court_open(&court, LEARNING);
    VERDICTS(200, .from = ABUSER, .tenant = "n0", .takes = USUAL);
    check_abuser_moves_nothing(ABUSER, false);
}

TEST(learning, nor_downward_to_frame_the_others)
{
    learn_the_usual(LEARNING);
    for (int i = 0; i < 10; i++) {
        VERDICTS(200, .from = ABUSER, .takes = 1);
        court_wait(&court, SECOND);
    }
    CROWD_ASKS(600, SECOND, .status = 404, .takes = 1);
    CHECK_EQUAL(limit_of("total"), 4 * USUAL);
    court_close(&court);
}

TEST(learning, a_stall_blames_nobody)
{
    learn_the_usual(LEARNING);
    CROWD_ASKS(300, 0, .takes = SLOW);
    CROWD_ASKS(300, MILLISECOND, .takes = USUAL);
    CHECK_EQUAL(heavy_count(&court), 0);
    court_close(&court);
}

TEST(learning, the_limit_follows_a_service_that_is_slow_for_everyone_and_comes_back)
{
    learn_the_usual(LEARNING);
    CROWD_ASKS(1000, SECOND, .takes = SLOW, .status = 504);
    CHECK_EQUAL(limit_of("total"), 4 * SLOW);

    /* Those who met it first could not yet be told from abusers. */
    uint64_t first = heavy_count(&court);

    CHECK(first < CROWD / 4);
    VERDICTS(1, .from = ABUSER, .takes = 5 * SLOW);
    CROWD_ASKS(1000, SECOND, .takes = USUAL);
    CHECK_EQUAL(heavy_count(&court), first + 1);
    CHECK_EQUAL(limit_of("total"), 4 * USUAL);
    court_close(&court);
}

TEST(learning, cache_misses_are_usual_too)
{
    struct random random = {1};

    court_open(&court, LEARNING);
    for (int i = 0; i < 3000; i++) {
        char from[32];

        snprintf(from, sizeof from, "192.0.2.%u", (unsigned)random_below(&random, 250));
        VERDICTS(1, .from = from, .takes = random_below(&random, 4) ? MILLISECOND : 10 * USUAL);
        court_wait(&court, 10 * MILLISECOND);
    }
    CHECK_EQUAL(limit_of("total"), 40 * USUAL);
    CHECK_EQUAL(heavy_count(&court), 0);
    court_close(&court);
}

TEST(learning, each_component_that_servers_name_gets_a_limit)
{
    court_open(&court, LEARNING);
    CROWD_ASKS(200, SECOND, .takes = SLOW, .timing = "db;dur=20, cache;dur=0.1, miss");
    CHECK_EQUAL(limit_of("db"), 80 * MILLISECOND);
    CHECK_EQUAL(limit_of("cache"), 50 * MILLISECOND);
    CROWD_ASKS(1, SECOND, .takes = SLOW, .timing = "db;dur=90");
    CHECK_EQUAL(heavy_count(&court), 1);
    court_close(&court);
}

TEST(learning, names_that_come_and_go_give_up_their_places)
{
    court_open(&court, LEARNING);
    for (int i = 0; i < 100; i++) {
        char timing[32];

        snprintf(timing, sizeof timing, "query%d;dur=1", i);
        CROWD_ASKS(1, SECOND, .timing = timing);
    }
    CROWD_ASKS(700, SECOND, .timing = "db;dur=20");
    CHECK_EQUAL(limit_of("db"), 80 * MILLISECOND);
    court_close(&court);
}

TEST(learning, a_set_limit_stands_beside_a_learned_one)
{
    learn_the_usual(HEAVY_CONFIG("{limits: {total: learn, db: 1s}, need: all}", QUARANTINE_AT(9)));
    CROWD_ASKS(1, SECOND, .takes = SLOW);
    CROWD_ASKS(1, SECOND, .takes = USUAL, .timing = "db;dur=1500");
    CHECK_EQUAL(heavy_count(&court), 0);
    CROWD_ASKS(1, SECOND, .takes = SLOW, .timing = "db;dur=1500");
    CHECK_EQUAL(heavy_count(&court), 1);
    court_close(&court);
}
