#include "base/date.h"

#include <stdio.h>
#include <time.h>

#include "harness.h"

/* The date as it is written again, or "" if it is refused. */
static struct text reread(const char *text)
{
    static char bytes[DATE_TEXT_SIZE];
    struct writer writer = WRITER_ON(bytes);
    nanos moment;

    if (date_parse(text_of(text), &moment))
        date_write(&writer, moment);
    return writer_text(&writer);
}

TEST(date, counts_from_the_unix_epoch)
{
    nanos moment = 0;

    CHECK(date_parse(TEXT("2001-09-09T01:46:40.000000007Z"), &moment));
    CHECK_EQUAL(moment, 1000000000 * SECOND + 7);
}

TEST(date, is_written_in_utc)
{
    CHECK_TEXT(reread("2026-03-02T10:00:00Z"), "2026-03-02T10:00:00Z");
    CHECK_TEXT(reread("2024-03-01 00:30:00+01:00"), "2024-02-29T23:30:00Z");
    CHECK_TEXT(reread("2026-03-02t10:00:00.25-05:30"), "2026-03-02T15:30:00.250000Z");
}

TEST(date, is_written_as_the_c_library_writes_it_on_every_day)
{
    unsigned wrong = 0;

    for (nanos day = 0; day < NEVER / DAY; day++) {
        time_t seconds = (time_t)(day * (DAY / SECOND) + day % (DAY / SECOND));
        char expected[DATE_TEXT_SIZE];
        char bytes[DATE_TEXT_SIZE];
        struct writer writer = WRITER_ON(bytes);
        struct tm parts;

        strftime(expected, sizeof expected, "%FT%TZ", gmtime_r(&seconds, &parts));
        date_write(&writer, (nanos)seconds * SECOND);
        wrong += !text_equal(writer_text(&writer), text_of(expected));
    }
    CHECK_EQUAL(wrong, 0);
}

TEST(date, that_is_ambiguous_or_does_not_exist_is_refused)
{
    static const char *const dates[] = {
        "2026-03-02T10:00:00",
        "2026-02-29T10:00:00Z",
        "2026-00-02T10:00:00Z",
        "2026-03-00T10:00:00Z",
        "2026-03-02T24:00:00Z",
        "1969-12-31T23:59:59Z",
        "9999-01-01T00:00:00Z",
        "2026-03-02T10:00:00.Z",
        "2026-03-02T10:00:00Zx",
        "02/03/2026",
        "",
    };

    for (size_t i = 0; i < COUNT_OF(dates); i++)
        CHECK_TEXT(reread(dates[i]), "");
}

TEST(date, every_day_of_every_year_starts_when_the_c_library_says)
{
    for (time_t start = -62167219200; start < 253402300800; start += 97 * (DAY / SECOND)) {
        struct tm parts;
        char text[3 * sizeof "-2147483648"];
        double seconds = 0;

        gmtime_r(&start, &parts);
        snprintf(text, sizeof text, "%04d-%02d-%02d", parts.tm_year + 1900, parts.tm_mon + 1,
                 parts.tm_mday);
        REQUIRE(date_parse_seconds(text_of(text), &seconds) && seconds == (double)start);
    }
}

TEST(date, seconds_reach_before_1970_and_need_no_offset)
{
    double seconds = 0;

    CHECK(date_parse_seconds(TEXT("1970-01-01T00:00:00.5+01:00"), &seconds) && seconds == -3599.5);
    CHECK(date_parse_seconds(TEXT("1970-01-02 00:00:01"), &seconds) && seconds == 86401);
    CHECK(date_parse_seconds(TEXT("2000-02-29"), &seconds));
    CHECK(!date_parse_seconds(TEXT("1900-02-29"), &seconds));
    CHECK(!date_parse_seconds(TEXT("1970-01-01T"), &seconds));
    CHECK(!date_parse_seconds(TEXT("1970-01-01T00:00:00Zx"), &seconds));
}

TEST(date, http_has_three_spellings)
{
    const char *good[] = {"Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT",
                          "Sun Nov  6 08:49:37 1994", "sun, 6 nov 1994 08:49:37 gmt"};
    const char *bad[] = {"", "Sun, 31 Nov 1994 08:49:37 GMT", "Sun, 06 Nov 1994 08:49:37 CET",
                         "Sun, 06 Nov 1994", "Sun Nov  6 08:49:37 1994 x"};
    int64_t seconds;

    for (size_t i = 0; i < COUNT_OF(good); i++)
        CHECK(date_parse_http(text_of(good[i]), &seconds) && seconds == 784111777);
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK(!date_parse_http(text_of(bad[i]), &seconds));
}
