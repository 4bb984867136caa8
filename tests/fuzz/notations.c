/* The first byte picks a notation, and the rest is written in it. */
#include <math.h>
#include <time.h>

#include "base/date.h"
#include "base/units.h"
#include "base/zone.h"
#include "fuzz.h"

#define MOST_AMOUNT 1e12
#define MOST_OFFSET (26 * 3600)

static void check_written_date(nanos moment)
{
    char room[DATE_TEXT_SIZE];
    struct writer writer = WRITER_ON(room);
    nanos again;

    date_write(&writer, moment);
    CHECK(date_parse(writer_text(&writer), &again));
    CHECK_EQUAL(again, moment - moment % MICROSECOND);
}

static void check_against_library(struct text date, const char *format, int64_t unix_time)
{
    char room[64];
    struct writer copy = WRITER_ON(room);
    struct tm parts = {0};

    writer_add(&copy, date);

    const char *end = strptime(writer_string(&copy), format, &parts);

    /* The library takes a year of two digits for one in the first century. */
    if (end && !*end && parts.tm_year >= 100 - 1900)
        CHECK_EQUAL(unix_time, timegm(&parts));
}

static void try_date(struct text input)
{
    nanos moment;
    double seconds;
    int64_t whole_seconds;
    bool has_seconds = date_parse_seconds(input, &seconds);

    if (date_parse(input, &moment)) {
        CHECK(has_seconds && fabs(seconds - (double)moment / SECOND) < 1e-4);
        check_written_date(moment);
    }
    if (date_parse_basic(input, &whole_seconds))
        check_against_library(input, "%Y%m%dT%H%M%SZ", whole_seconds);
    if (date_parse_http(input, &whole_seconds)) {
        check_against_library(input, "%a, %d %b %Y %T GMT", whole_seconds);
        check_against_library(input, "%a %b %d %T %Y", whole_seconds);
    }
}

static void try_units(struct text input)
{
    uint64_t value;
    uint64_t again;
    double amount;

    if (duration_parse(input, &value)) {
        CHECK(value != NEVER);
        CHECK(duration_parse(text_of(duration_string(value).bytes), &again) && again == value);
    }
    if (size_parse(input, &value))
        CHECK(size_parse(text_of(size_string(value).bytes), &again) && again == value);
    if (amount_parse(input, MOST_AMOUNT, &amount))
        CHECK(amount >= 0 && amount <= MOST_AMOUNT);
}

static void try_zone(struct text input)
{
    static struct zone zone;

    if (!zone_parse(input, &zone))
        return;
    CHECK(zone.count && zone.shifts[0].at == 0);
    for (size_t i = 0; i < zone.count; i++) {
        const struct zone_shift *shift = &zone.shifts[i];

        CHECK(!i || shift->at > shift[-1].at);
        CHECK(shift->offset >= -MOST_OFFSET && shift->offset <= MOST_OFFSET);
        if ((uint64_t)shift->at < NEVER / SECOND)
            CHECK_EQUAL(zone_offset(&zone, (nanos)shift->at * SECOND), shift->offset);
    }
}

void fuzz_notations(struct text input)
{
    static void (*const readers[])(struct text input) = {
        try_date, try_units, try_zone, fuzz_answer_reports, fuzz_trace_context, fuzz_otlp,
    };
    size_t chosen = take_number(&input, 1) % COUNT_OF(readers);

    readers[chosen](input);
}
