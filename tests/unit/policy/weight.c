#include "policy/weight.h"

#include <stdio.h>

#include "desk.h"
#include "harness.h"

static char bytes[2 * CONFIG_MAX_HEAD_BYTES];

static void weigh_by(const char *formula)
{
    char yaml[400];

    snprintf(yaml, sizeof yaml,
             DESK_SERVICE "request_types: {t: {match: {path: '/{shop}/{id}'}, weight: \"%s\"}}",
             formula);
    desk_configure(yaml);
}

static uint32_t weight(const char *line, const char *fields)
{
    return desk_read(line, fields)->reading.weight;
}

/* The parameters a and b, each with the values from 1 up to its count, after `start`. */
static const struct desk_result *read_counting(const char *start, unsigned a_count,
                                               unsigned b_count)
{
    struct writer line = WRITER_ON(bytes);

    writer_add(&line, TEXT("GET /s/1?"));
    writer_add(&line, text_of(start));
    for (unsigned i = 0; i < a_count + b_count; i++) {
        writer_add(&line, i < a_count ? TEXT("&a=") : TEXT("&b="));
        writer_add_unsigned(&line, i < a_count ? i + 1 : i + 1 - a_count);
    }
    return desk_read(writer_string(&line), "");
}

TEST(weight, follows_a_decoded_parameter_and_a_missing_one_is_empty)
{
    weigh_by("max(1, 5 - len(query.prefix))");
    CHECK_EQUAL(weight("GET /s/1?prefix=Madagascar", ""), 1);
    CHECK_EQUAL(weight("GET /s/1?%70refix=%C3%A9", ""), 4);
    CHECK_EQUAL(weight("GET /s/1", ""), 5);
    CHECK_EQUAL(weight("GET /other", ""), 1);
}

TEST(weight, sees_the_method_and_the_normalised_path_and_host)
{
    weigh_by("if(method == 'PUT' and path == '/s/1' and host == 'a.example', 7, 2)");
    CHECK_EQUAL(weight("PUT //%73/1", "Host: A.example.:80\r\n"), 7);
    CHECK_EQUAL(weight("GET //%73/1", "Host: A.example.:80\r\n"), 2);
}

TEST(weight, sees_fields_cookies_and_captures_decoded_once)
{
    weigh_by("num(header.Depth, 0) + 10 * num(cookie.n, 0) + 100 * len(path.id)");
    CHECK_EQUAL(weight("GET /shop/%2F%2541", "depth: %33\r\nCookie: m=1; n=%32\r\n"), 423);
}

TEST(weight, is_rounded_up_and_kept_within_bounds)
{
    weigh_by("num(query.n, 0)");
    CHECK_EQUAL(weight("GET /s/1?n=2.1", ""), 3);
    CHECK_EQUAL(weight("GET /s/1?n=-5", ""), 1);
    CHECK_EQUAL(weight("GET /s/1?n=99999999999999", ""), 1000000000);
}

TEST(weight, the_dearest_reading_of_repeats_counts)
{
    weigh_by("num(query.a, 0) - num(header.b, 0)");
    CHECK_EQUAL(weight("GET /s/1?a=10&a=%350&a=20", "B: 7\r\nB: 3\r\nB: 9\r\n"), 47);
    CHECK_EQUAL(weight("GET /s/1?a=50&a=20", "B: 7\r\nB: 3\r\n"), 47);
    CHECK_EQUAL(weight("GET /s/1?a=20&a=50", "B: 3\r\nB: 7\r\n"), 47);
}

TEST(weight, count_sees_every_repeat_however_many)
{
    weigh_by("count(query.a)");
    CHECK_EQUAL(weight("GET /s/1?a=1,2%2C3&a=1,2%2C3", ""), 6);
    CHECK_EQUAL(read_counting("", 5000, 0)->reading.weight, 5000);
}

TEST(weight, too_many_readings_are_refused_rather_than_left_out)
{
    weigh_by("num(query.a, 1) * num(query.b, 1)");
    CHECK_EQUAL(read_counting("", WEIGHT_MAX_READINGS, 0)->reading.weight, WEIGHT_MAX_READINGS);
    CHECK_EQUAL(read_counting("", WEIGHT_MAX_READINGS + 1, 0)->status, 400);
    CHECK_EQUAL(read_counting("", 32, 32)->reading.weight, 1024);
    CHECK_EQUAL(read_counting("", 32, 33)->status, 400);
}

TEST(weight, a_long_value_leaves_room_for_fewer_readings)
{
    char start[10000] = "c=";

    memset(start + 2, 'x', sizeof start - 3);
    weigh_by("num(query.a, 1) + min(1, len(query.c))");
    CHECK_EQUAL(read_counting(start, 10, 0)->reading.weight, 11);
    CHECK_EQUAL(read_counting(start, 100, 0)->status, 400);
}

TEST(weight, age_runs_to_the_wall_clock_and_the_oldest_repeat_counts)
{
    weigh_by("age(query.since, 1m) + age(header.If-Modified-Since, 0)");
    CHECK_EQUAL(weight("GET /s/1?since=999999997", ""), 3);
    CHECK_EQUAL(weight("GET /s/1?since=999999997&since=2001-09-09T02:46:00%2B01:00", ""), 40);
    CHECK_EQUAL(weight("GET /s/1", "If-Modified-Since: Sun, 09 Sep 2001 01:46:39 GMT\r\n"), 61);
}

static const struct desk_result *read_with_long_cookie(size_t length)
{
    struct writer fields = WRITER_ON(bytes);

    writer_add(&fields, TEXT("Cookie: a=%41"));
    for (size_t i = 1; i < length; i++)
        writer_add_char(&fields, 'x');
    writer_add(&fields, TEXT("\r\n"));
    return desk_read("GET /s/1", writer_string(&fields));
}

TEST(weight, the_longest_head_can_be_decoded_twice_over_and_a_longer_one_is_refused)
{
    const size_t length = CONFIG_MAX_HEAD_BYTES - 40;

    weigh_by("len(header.cookie) + len(cookie.a)");
    CHECK_EQUAL(read_with_long_cookie(length)->reading.weight, 2 * length + strlen("a="));
    CHECK_EQUAL(read_with_long_cookie(CONFIG_MAX_HEAD_BYTES)->status, 431);
}
