#include "base/date.h"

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

/* Returns the place after the digits and the `mark` that follows them. */
static char *put_number(char *place, unsigned number, int digits, char mark)
{
    for (int i = digits - 1; i >= 0; i--, number /= 10)
        place[i] = (char)('0' + number % 10);
    place[digits] = mark;
    return place + digits + 1;
}

/* Without strftime(), which would take a tenth of a replay's time. */
void date_write(struct writer *writer, nanos moment)
{
    time_t seconds = (time_t)(moment / SECOND);
    unsigned microseconds = (unsigned)(moment % SECOND / MICROSECOND);
    char bytes[DATE_TEXT_SIZE];
    char *end = bytes;
    struct tm parts;

    gmtime_r(&seconds, &parts);
    end = put_number(end, parts.tm_year + TM_FIRST_YEAR, 4, '-');
    end = put_number(end, parts.tm_mon + 1, 2, '-');
    end = put_number(end, parts.tm_mday, 2, 'T');
    end = put_number(end, parts.tm_hour, 2, ':');
    end = put_number(end, parts.tm_min, 2, ':');
    end = put_number(end, parts.tm_sec, 2, microseconds ? '.' : 'Z');
    if (microseconds)
        end = put_number(end, microseconds, 6, 'Z');
    writer_add(writer, text_between(bytes, end));
}
