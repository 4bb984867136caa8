/* The rule for the years beyond a zone's table: a TZ string of POSIX, as RFC 8536 section 3.3
 * extends it. */
#include <time.h>

#include "base/ascii.h"
#include "base/zone.h"

#define HOUR_SECONDS 3600
#define DAY_SECONDS  (24 * HOUR_SECONDS)
#define MOST_HOURS   167
#define MARCH_FIRST  60 /* in a year without a leap day */

/* As `tm_year` counts them. A southern summer that began in 1969 reaches into the epoch. */
#define FIRST_YEAR (1969 - 1900)
#define LAST_YEAR  (2554 - 1900)

/* When in a year the clocks change. */
struct change {
    enum {
        BY_WEEKDAY,    /* M3.5.0: the last Sunday of March */
        BY_COMMON_DAY, /* J60: the first of March, whatever the year */
        BY_DAY,        /* 59: from 0, and with any leap day */
    } form;
    int month;
    int week;
    int day;
    int32_t seconds; /* from that day's midnight, by the clock as it was */
};

static bool take_number(struct text *rest, unsigned least, unsigned most, int *number)
{
    size_t digits = 0;
    uint64_t value;

    while (digits < rest->length && ascii_is_digit(rest->bytes[digits]))
        digits++;
    if (!text_to_unsigned(text_first(*rest, digits), most, &value) || value < least)
        return false;
    *rest = text_skip(*rest, digits);
    *number = (int)value;
    return true;
}

static bool take_name(struct text *rest)
{
    if (ascii_take_mark(rest, "<"))
        return text_cut(rest, '>').length > 0;
    return ascii_take_letters(rest) > 0;
}

static bool take_time(struct text *rest, int32_t *total)
{
    bool is_negative = !ascii_take_mark(rest, "+") && ascii_take_mark(rest, "-");
    int hours;
    int minutes = 0;
    int seconds = 0;

    if (!take_number(rest, 0, MOST_HOURS, &hours) ||
        (ascii_take_mark(rest, ":") && !take_number(rest, 0, 59, &minutes)) ||
        (ascii_take_mark(rest, ":") && !take_number(rest, 0, 59, &seconds)))
        return false;
    *total = (is_negative ? -1 : 1) * (hours * HOUR_SECONDS + minutes * 60 + seconds);
    return true;
}

/* POSIX counts westward. */
static bool take_offset(struct text *rest, int32_t *offset)
{
    if (!take_time(rest, offset))
        return false;
    *offset = -*offset;
    return true;
}

static bool take_day(struct text *rest, struct change *change)
{
    if (ascii_take_mark(rest, "M")) {
        change->form = BY_WEEKDAY;
        return take_number(rest, 1, 12, &change->month) && ascii_take_mark(rest, ".") &&
               take_number(rest, 1, 5, &change->week) && ascii_take_mark(rest, ".") &&
               take_number(rest, 0, 6, &change->day);
    }
    change->form = ascii_take_mark(rest, "J") ? BY_COMMON_DAY : BY_DAY;
    return take_number(rest, change->form == BY_COMMON_DAY, 365, &change->day);
}

static bool take_change(struct text *rest, struct change *change)
{
    *change = (struct change){.seconds = 2 * HOUR_SECONDS};
    return ascii_take_mark(rest, ",") && take_day(rest, change) &&
           (!ascii_take_mark(rest, "/") || take_time(rest, &change->seconds));
}

/* Here and below, timegm() carries a day that is past its month's end. */
static int64_t midnight_by_weekday(const struct change *change, int year)
{
    struct tm date = {.tm_year = year, .tm_mon = change->month - 1, .tm_mday = 1};

    timegm(&date);
    date.tm_mday += (change->day - date.tm_wday + 7) % 7 + 7 * (change->week - 1);

    int64_t midnight = timegm(&date);

    return date.tm_mon == change->month - 1 ? midnight : midnight - 7L * DAY_SECONDS;
}

static int64_t midnight_by_day(const struct change *change, int year)
{
    struct tm date = {.tm_year = year, .tm_mday = change->day + (change->form == BY_DAY)};

    if (change->form == BY_COMMON_DAY && change->day >= MARCH_FIRST) {
        date.tm_mon = 2;
        date.tm_mday -= MARCH_FIRST - 1;
    }
    return timegm(&date);
}

static struct zone_shift shift_in(int year, const struct change *change, int32_t from, int32_t to)
{
    int64_t midnight = change->form == BY_WEEKDAY ? midnight_by_weekday(change, year)
                                                  : midnight_by_day(change, year);

    return (struct zone_shift){midnight + change->seconds - from, to};
}

static bool add_if_after(struct zone *zone, struct zone_shift shift, int64_t after)
{
    return shift.at <= after || zone_add_shift(zone, shift.at, shift.offset);
}

bool zone_extend(struct zone *zone, struct text footer, int64_t after)
{
    struct change spring;
    struct change autumn;
    int32_t winter;

    if (!take_name(&footer) || !take_offset(&footer, &winter))
        return false;
    if (!footer.length)
        return zone_add_shift(zone, after, winter);

    int32_t summer = winter + HOUR_SECONDS;

    if (!take_name(&footer) ||
        (!text_starts_with(footer, TEXT(",")) && !take_offset(&footer, &summer)) ||
        !take_change(&footer, &spring) || !take_change(&footer, &autumn) || footer.length)
        return false;
    for (int year = FIRST_YEAR; year <= LAST_YEAR; year++) {
        struct zone_shift start = shift_in(year, &spring, winter, summer);
        struct zone_shift end = shift_in(year, &autumn, summer, winter);
        bool is_southern = end.at < start.at;

        if (!add_if_after(zone, is_southern ? end : start, after) ||
            !add_if_after(zone, is_southern ? start : end, after))
            return false;
    }
    return true;
}
