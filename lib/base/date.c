#include "base/date.h"

#include <time.h>

#define TM_FIRST_YEAR 1900

#define DAYS_FROM_MARCH_0000 719468 /* to the Unix epoch */
#define DAYS_IN_400_YEARS    146097
#define DAYS_IN_4_YEARS      1461
#define DAYS_IN_5_MONTHS     153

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

struct civil_day {
    unsigned year;
    unsigned month;
    unsigned day;
};

/* Counts years from 1 March, which puts each leap day last. A century is then a quarter of 400
 * years, and a year a quarter of four, each rounded down; and five months always have 153 days. */
static struct civil_day civil_day_of(unsigned days_since_epoch)
{
    unsigned quarter_days = 4 * (days_since_epoch + DAYS_FROM_MARCH_0000) + 3;
    unsigned century = quarter_days / DAYS_IN_400_YEARS;
    unsigned in_century = quarter_days % DAYS_IN_400_YEARS | 3;
    unsigned year = 100 * century + in_century / DAYS_IN_4_YEARS;
    unsigned fifth_days = in_century % DAYS_IN_4_YEARS / 4 * 5 + 2;
    unsigned month = 3 + fifth_days / DAYS_IN_5_MONTHS;
    unsigned day = 1 + fifth_days % DAYS_IN_5_MONTHS / 5;

    return month > 12 ? (struct civil_day){year + 1, month - 12, day}
                      : (struct civil_day){year, month, day};
}

static void put_two_digits(char *place, unsigned number)
{
    place[0] = (char)('0' + number / 10);
    place[1] = (char)('0' + number % 10);
}

/* Without gmtime_r(), which takes a lock, and strftime(): every record has a date. */
void date_write(struct writer *writer, nanos moment)
{
    struct civil_day date = civil_day_of((unsigned)(moment / DAY));
    unsigned seconds = (unsigned)(moment % DAY / SECOND);
    unsigned microseconds = (unsigned)(moment % SECOND / MICROSECOND);
    size_t start = writer->length;

    if (microseconds)
        writer_add(writer, TEXT("YYYY-MM-DDThh:mm:ss.uuuuuuZ"));
    else
        writer_add(writer, TEXT("YYYY-MM-DDThh:mm:ssZ"));
    if (writer->length == start)
        return;

    char *bytes = writer->bytes + start;

    put_two_digits(&bytes[0], date.year / 100);
    put_two_digits(&bytes[2], date.year % 100);
    put_two_digits(&bytes[5], date.month);
    put_two_digits(&bytes[8], date.day);
    put_two_digits(&bytes[11], seconds / 3600);
    put_two_digits(&bytes[14], seconds / 60 % 60);
    put_two_digits(&bytes[17], seconds % 60);
    if (microseconds) {
        put_two_digits(&bytes[20], microseconds / 10000);
        put_two_digits(&bytes[22], microseconds / 100 % 100);
        put_two_digits(&bytes[24], microseconds % 100);
    }
}
