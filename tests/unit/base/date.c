#include "base/date.h"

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
