#include "base/schedule.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "base/date.h"
#include "cli/zones.h"
#include "harness.h"

static struct schedule schedule;

static long library_offset(int64_t seconds)
{
    time_t moment = seconds;
    struct tm parts;

    localtime_r(&moment, &parts);
    return parts.tm_gmtoff;
}

static bool agrees_at(int64_t seconds)
{
    return zone_offset(&schedule.zone, (nanos)seconds * SECOND) == library_offset(seconds);
}

/* On both sides of each shift that we know, and at a stride that would find one that we lack. */
static void check_against_the_c_library(const char *tz)
{
    const int64_t end = NEVER / SECOND;
    size_t faults = 0;

    setenv("TZ", tz, 1);
    tzset();
    for (size_t i = 1; i < schedule.zone.count; i++) {
        int64_t at = schedule.zone.shifts[i].at;

        faults += at < end && (!agrees_at(at - 1) || !agrees_at(at));
    }
    for (int64_t at = 0; at < end; at += 2345678)
        faults += !agrees_at(at);
    unsetenv("TZ");
    tzset();
    CHECK_TEXT(text_of(faults ? tz : ""), "");
}

TEST(zone, offsets_agree_with_the_c_library_in_every_year)
{
    static const char *const names[] = {
        "Europe/Berlin", "America/New_York",  "Australia/Lord_Howe", "Europe/Dublin",
        "America/Nuuk",  "Africa/Casablanca", "Asia/Jerusalem",      "Asia/Kathmandu",
        "Pacific/Apia",  "Pacific/Chatham",   "America/Santiago",    "UTC",
    };
    struct error error;

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        REQUIRE(zone_load(text_of(names[i]), &schedule.zone, &error));
        check_against_the_c_library(names[i]);
    }
}

TEST(zone, a_footer_alone_gives_the_same_as_the_c_library)
{
    static const char *const footers[] = {
        "CET-1CEST,M3.5.0,M10.5.0/3",
        "<+1030>-10:30<+11>-11,M10.1.0,M4.1.0",
        "AAA+3:00:07BBB,J60/-1:30,300/50",
        "AAA3BBB,J59,J300",
    };

    for (size_t i = 0; i < COUNT_OF(footers); i++) {
        schedule.zone.count = 0;
        REQUIRE(zone_add_shift(&schedule.zone, 0, 0));
        REQUIRE(zone_extend(&schedule.zone, text_of(footers[i]), INT64_MIN));
        check_against_the_c_library(footers[i]);
    }
    CHECK(!zone_extend(&schedule.zone, TEXT("CET-1CEST,M13.5.0,M10.5.0"), 0));
    CHECK(!zone_extend(&schedule.zone, TEXT("CET-1CEST"), 0));
}

TEST(zone, a_file_that_is_cut_short_is_refused)
{
    static char bytes[ZONE_MAX_FILE_BYTES];
    FILE *file = fopen("/usr/share/zoneinfo/Europe/Berlin", "re");

    REQUIRE(file);

    size_t length = fread(bytes, 1, sizeof bytes, file);
    size_t accepted = 0;

    fclose(file);
    for (size_t part = 0; part <= length; part++)
        accepted += zone_parse((struct text){bytes, part}, &schedule.zone);
    CHECK_EQUAL(accepted, 1);
}

static struct text complaint(const char *name)
{
    static struct error error;

    return zone_load(text_of(name), &schedule.zone, &error) ? TEXT("") : text_of(error.message);
}

TEST(zone, a_name_is_found_in_any_case_and_only_among_the_zones)
{
    CHECK_TEXT(complaint("america/NEW_york"), "");
    CHECK_HOLDS(complaint("Europe/Berln"), "did you mean \"Berlin\"?");
    CHECK_HOLDS(complaint("UTC+2"), "give a name such as");
    CHECK_HOLDS(complaint("Europe"), "is a region");
    CHECK_HOLDS(complaint("UTC/x"), "unknown time zone");
    CHECK_HOLDS(complaint("../zoneinfo/UTC"), "unknown time zone");
    CHECK_HOLDS(complaint("/usr/share/zoneinfo/UTC"), "unknown time zone");
    CHECK_HOLDS(complaint("localtime"), "unknown time zone");
}

static void plan(const char *days_text, const char *hours_text, const char *zone)
{
    struct hours hours;
    unsigned days = 0;

    memset(&schedule, 0, sizeof schedule);
    REQUIRE(schedule_parse_days(text_of(days_text), &days));
    REQUIRE(schedule_parse_hours(text_of(hours_text), &hours));
    REQUIRE(!zone || !complaint(zone).length);
    schedule_add(&schedule, days, hours);
}

static bool holds(const char *date)
{
    nanos moment;

    REQUIRE(date_parse(text_of(date), &moment));
    return schedule_holds(&schedule, moment);
}

TEST(schedule, hours_start_on_the_minute_and_leave_out_their_end)
{
    plan("Monday \xe2\x80\x93 FRI", "9-17:30", NULL);
    CHECK(!holds("2026-03-02T08:59:59.999Z") && holds("2026-03-02T09:00:00Z"));
    CHECK(holds("2026-03-06T17:29:59Z") && !holds("2026-03-06T17:30:00Z"));
    CHECK(!holds("2026-03-07T12:00:00Z") && !holds("2026-03-08T12:00:00Z"));
}

TEST(schedule, a_night_belongs_to_the_day_on_which_it_starts)
{
    plan("sat-sun", "22:00-06:00", NULL);
    CHECK(!holds("2026-03-07T05:00:00Z") && holds("2026-03-07T22:00:00Z"));
    CHECK(holds("2026-03-09T05:59:00Z") && !holds("2026-03-09T22:00:00Z"));
}

TEST(schedule, days_are_those_of_the_zone)
{
    plan("sun-mon", "00:00-24:00", "Pacific/Auckland");
    CHECK(!holds("2026-03-07T10:59:00Z") && holds("2026-03-07T11:00:00Z"));
    CHECK(holds("2026-03-09T10:59:00Z") && !holds("2026-03-09T11:00:00Z"));
    plan("wed", "16-17", "America/Los_Angeles");
    CHECK(holds("1970-01-01T00:00:00Z"));
}

TEST(schedule, daylight_saving_skips_an_hour_and_repeats_one)
{
    plan("sun", "02:00-03:00", "Europe/Berlin");
    CHECK(!holds("2026-03-29T00:59:59Z") && !holds("2026-03-29T01:00:00Z"));
    CHECK(!holds("2026-10-24T23:59:59Z") && holds("2026-10-25T00:00:00Z"));
    CHECK(holds("2026-10-25T01:59:59Z") && !holds("2026-10-25T02:00:00Z"));
}

TEST(schedule, nonsense_is_refused)
{
    static const char *const texts[] = {"",      "-",       "mo",          "mondays",     "mon-",
                                        "9",     "9-9",     "9:0-17",      "09:00-24:01", "9:60-10",
                                        "9:-10", "9-12-17", "24:00-00:00", "9am-5pm"};
    struct hours hours;
    unsigned days = 0;

    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        CHECK(!schedule_parse_days(text_of(texts[i]), &days));
        CHECK(!schedule_parse_hours(text_of(texts[i]), &hours));
    }
}
