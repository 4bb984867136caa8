#include "heavy_court.h"

#define THREE(more) HEAVY_CONFIG("{limits: {a: 11s, b: 6s, c: 4s}, " more "}", QUARANTINE_AT(1))

static struct court court;

static bool is_heavy(const char *yaml, struct visit visit)
{
    court_open(&court, yaml);
    court_judge_at(&court, visit, court.now);

    bool is_quarantined = VERDICTS(1, 0).bytes[0] == 'q';

    court_wait(&court, SECOND);
    CHECK_EQUAL(heavy_count(&court), is_quarantined);
    court_close(&court);
    return is_quarantined;
}

#define IS_HEAVY(yaml, ...) is_heavy(yaml, (struct visit){__VA_ARGS__})

TEST(heavy, need_says_how_many_components_must_be_over)
{
    const char *none = "a;dur=11000, b;dur=6000, c;dur=4000";
    const char *one = "a;dur=13000, b;dur=5000, c;dur=2000";
    const char *two = "a;dur=13000, b;dur=7000";
    const char *three = "a;dur=13000, b;dur=7000, c;dur=4000.001";

    CHECK(!IS_HEAVY(THREE(""), .timing = none));
    CHECK(IS_HEAVY(THREE(""), .timing = one));
    CHECK(!IS_HEAVY(THREE("need: majority"), .timing = one));
    CHECK(IS_HEAVY(THREE("need: majority"), .timing = two));
    CHECK(!IS_HEAVY(THREE("need: 2"), .timing = one));
    CHECK(IS_HEAVY(THREE("need: 2"), .timing = two));
    CHECK(!IS_HEAVY(THREE("need: all"), .timing = two));
    CHECK(IS_HEAVY(THREE("need: all"), .timing = three));
}

TEST(heavy, half_is_no_majority)
{
    const char *yaml =
        HEAVY_CONFIG("{limits: {a: 1s, total: 1s}, need: majority}", QUARANTINE_AT(1));

    CHECK(!IS_HEAVY(yaml, .takes = 2 * SECOND));
    CHECK(IS_HEAVY(yaml, .takes = 2 * SECOND, .timing = "a;dur=1500"));
}

TEST(heavy, a_components_metrics_add_up_in_any_letter_case)
{
    CHECK(IS_HEAVY(THREE(""), .timing = "c;dur=3000\r\nserver-timing: C;dur=1500"));
    CHECK(!IS_HEAVY(THREE(""), .timing = "c;dur=3000, d;dur=99000"));
}

TEST(heavy, total_is_the_wires_alone)
{
    const char *yaml = HEAVY_CONFIG("{limits: {total: 1s}}", QUARANTINE_AT(1));

    CHECK(IS_HEAVY(yaml, .takes = 2 * SECOND, .timing = "total;dur=1"));
    CHECK(IS_HEAVY(yaml, .takes = 2 * HOUR));
    CHECK(!IS_HEAVY(yaml, .takes = SECOND, .timing = "total;dur=9000"));
    CHECK(!IS_HEAVY(yaml, .takes = HOUR, .status = 101));
    CHECK(!IS_HEAVY(yaml, .takes = HOUR, .path = "/other"));
}

TEST(heavy, errors_count_where_they_are_asked_for)
{
    CHECK(!IS_HEAVY(THREE(""), .timing = "a;error"));
    CHECK(IS_HEAVY(THREE("errors: true"), .timing = "a;error"));
    CHECK(!IS_HEAVY(THREE("errors: true"), .status = 500));
    CHECK(!IS_HEAVY(THREE("errors: [b]"), .timing = "a;error"));
    CHECK(IS_HEAVY(THREE("errors: [total]"), .status = 500));
    CHECK(!IS_HEAVY(THREE("errors: [total]"), .status = 404));
    CHECK(!IS_HEAVY(THREE("errors: true, need: 2"), .timing = "a;dur=13000;error"));
    CHECK(IS_HEAVY(THREE("errors: true, need: 2"), .timing = "a;dur=13000, b;error"));
}

static char after_two_heavy_ones(const char *yaml, size_t requests_between, nanos time_between)
{
    court_open(&court, yaml);
    VERDICTS(1, .takes = 2 * SECOND);
    VERDICTS(requests_between, 0);
    court_wait(&court, time_between);
    VERDICTS(1, .takes = 2 * SECOND);

    char verdict = VERDICTS(1, 0).bytes[0];

    court_close(&court);
    return verdict;
}

TEST(heavy, rules_count_them_over_a_day_or_a_hundred_requests)
{
    const char *day = HEAVY_CONFIG("{limits: {total: 1s}}", "window: 24h, " QUARANTINE_AT(2));
    const char *hundred =
        HEAVY_CONFIG("{limits: {total: 1s}}", "window: 100 requests, " QUARANTINE_AT(2));

    CHECK_EQUAL(after_two_heavy_ones(day, 0, 20 * HOUR), 'q');
    CHECK_EQUAL(after_two_heavy_ones(day, 0, 25 * HOUR), 'm');
    CHECK_EQUAL(after_two_heavy_ones(hundred, 80, 0), 'q');
    CHECK_EQUAL(after_two_heavy_ones(hundred, 110, 0), 'm');
}
