#include "base/date.h"

#include <stdio.h>
#include <time.h>

#define TM_FIRST_YEAR 1900

/* Takes any one of the bytes in `choices`. */
static bool take_mark(struct text *rest, const char *choices)
{
    if (!rest->length || !rest->bytes[0] || !strchr(choices, rest->bytes[0]))
        return false;
    *rest = text_skip(*rest, 1);
    return true;
}

static bool take_number(struct text *rest, size_t digits, unsigned most, int *number)
{
    uint64_t value;

    if (rest->length < digits || !text_to_unsigned(text_first(*rest, digits), most, &value))
        return false;
    *rest = text_skip(*rest, digits);
    *number = (int)value;
    return true;
}

static bool take_day(struct text *rest, int64_t *seconds)
{
    int year;
    int month;
    int day;

    if (!take_number(rest, 4, 9999, &year) || !take_mark(rest, "-") ||
        !take_number(rest, 2, 12, &month) || !take_mark(rest, "-") ||
        !take_number(rest, 2, 31, &day))
        return false;

    struct tm parts = {.tm_year = year - TM_FIRST_YEAR, .tm_mon = month - 1, .tm_mday = day};

    /* timegm() moves a day that does not exist into another month. */
    *seconds = timegm(&parts);
    return parts.tm_mon == month - 1;
}

static bool take_hours_and_minutes(struct text *rest, int64_t *seconds)
{
    int hours;
    int minutes;

    if (!take_number(rest, 2, 23, &hours) || !take_mark(rest, ":") ||
        !take_number(rest, 2, 59, &minutes))
        return false;
    *seconds = (hours * 60 + minutes) * 60;
    return true;
}

static bool take_fraction(struct text *rest, nanos *fraction)
{
    nanos unit = SECOND;
    int digit;

    *fraction = 0;
    if (!take_mark(rest, "."))
        return true;
    while (take_number(rest, 1, 9, &digit)) {
        unit /= 10;
        *fraction += digit * unit;
    }
    return unit < SECOND;
}

static bool take_offset(struct text *rest, int64_t *seconds)
{
    *seconds = 0;
    if (take_mark(rest, "Zz"))
        return true;
    if (take_mark(rest, "+"))
        return take_hours_and_minutes(rest, seconds);
    if (!take_mark(rest, "-") || !take_hours_and_minutes(rest, seconds))
        return false;
    *seconds = -*seconds;
    return true;
}

bool date_parse(struct text text, nanos *moment)
{
    int64_t day;
    int64_t minute;
    int64_t offset;
    int second; /* 60 for a leap second */
    nanos fraction;

    if (!take_day(&text, &day) || !take_mark(&text, "Tt ") ||
        !take_hours_and_minutes(&text, &minute) || !take_mark(&text, ":") ||
        !take_number(&text, 2, 60, &second) || !take_fraction(&text, &fraction) ||
        !take_offset(&text, &offset) || text.length)
        return false;

    int64_t seconds = day + minute + second - offset;

    if (seconds < 0 || (uint64_t)seconds >= NEVER / SECOND)
        return false;
    *moment = (nanos)seconds * SECOND + fraction;
    return true;
}

void date_write(struct writer *writer, nanos moment)
{
    time_t seconds = (time_t)(moment / SECOND);
    unsigned microseconds = (unsigned)(moment % SECOND / MICROSECOND);
    char bytes[DATE_TEXT_SIZE];
    struct tm parts;
    size_t length = strftime(bytes, sizeof bytes, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &parts));

    snprintf(bytes + length, sizeof bytes - length, microseconds ? ".%06uZ" : "Z", microseconds);
    writer_add(writer, text_of(bytes));
}
