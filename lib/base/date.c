#include "base/date.h"

#include "base/ascii.h"

#define DAYS_FROM_MARCH_0000 719468 /* to the Unix epoch */
#define DAYS_IN_400_YEARS    146097
#define DAYS_IN_4_YEARS      1461
#define DAYS_IN_5_MONTHS     153
#define SHORT_NAME_BYTES     3 /* of a month or a weekday */

static bool take_number(struct text *rest, size_t digits, unsigned most, int *number)
{
    uint64_t value;

    if (rest->length < digits || !text_to_unsigned(text_first(*rest, digits), most, &value))
        return false;
    *rest = text_skip(*rest, digits);
    *number = (int)value;
    return true;
}

static int days_in_month(int year, int month)
{
    static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool is_leap_year = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);

    return lengths[month - 1] + (month == 2 && is_leap_year);
}

/* The start of a day, if there is such a day. Without timegm(), which takes a lock: workers read
 * dates. The years are counted as in civil_day_of(), and 400 more keep the year 0 positive. */
static bool day_to_seconds(int year, int month, int day, int64_t *seconds)
{
    if (!month || !day || day > days_in_month(year, month))
        return false;

    int years = year + 400 - (month < 3);
    int days_in_year = ((month + 9) % 12 * DAYS_IN_5_MONTHS + 2) / 5 + day - 1;
    int days = years * DAYS_IN_4_YEARS / 4 - years / 100 + years / 400 + days_in_year;

    *seconds = (int64_t)(days - DAYS_IN_400_YEARS - DAYS_FROM_MARCH_0000) * (int64_t)(DAY / SECOND);
    return true;
}

static bool take_day(struct text *rest, int64_t *seconds)
{
    int year;
    int month;
    int day;

    return take_number(rest, 4, 9999, &year) && ascii_take_mark(rest, "-") &&
           take_number(rest, 2, 12, &month) && ascii_take_mark(rest, "-") &&
           take_number(rest, 2, 31, &day) && day_to_seconds(year, month, day, seconds);
}

static bool take_hours_and_minutes(struct text *rest, int64_t *seconds)
{
    int hours;
    int minutes;

    if (!take_number(rest, 2, 23, &hours) || !ascii_take_mark(rest, ":") ||
        !take_number(rest, 2, 59, &minutes))
        return false;
    *seconds = (hours * 60 + minutes) * 60;
    return true;
}

static bool take_clock(struct text *rest, int64_t *seconds)
{
    int second; /* 60 for a leap second */

    if (!take_hours_and_minutes(rest, seconds) || !ascii_take_mark(rest, ":") ||
        !take_number(rest, 2, 60, &second))
        return false;
    *seconds += second;
    return true;
}

static bool take_fraction(struct text *rest, nanos *fraction)
{
    nanos unit = SECOND;
    int digit;

    *fraction = 0;
    if (!ascii_take_mark(rest, "."))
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
    if (ascii_take_mark(rest, "Zz"))
        return true;
    if (ascii_take_mark(rest, "+"))
        return take_hours_and_minutes(rest, seconds);
    if (!ascii_take_mark(rest, "-") || !take_hours_and_minutes(rest, seconds))
        return false;
    *seconds = -*seconds;
    return true;
}

/* Adds what follows a day to `seconds`, up to the offset. */
static bool take_time(struct text *rest, int64_t *seconds, nanos *fraction)
{
    int64_t clock;

    if (!ascii_take_mark(rest, "Tt ") || !take_clock(rest, &clock) ||
        !take_fraction(rest, fraction))
        return false;
    *seconds += clock;
    return true;
}

bool date_parse(struct text text, nanos *moment)
{
    int64_t seconds;
    int64_t offset;
    nanos fraction;

    if (!take_day(&text, &seconds) || !take_time(&text, &seconds, &fraction) ||
        !take_offset(&text, &offset) || text.length)
        return false;
    seconds -= offset;
    if (seconds < 0 || (uint64_t)seconds >= NEVER / SECOND)
        return false;
    *moment = (nanos)seconds * SECOND + fraction;
    return true;
}

bool date_parse_seconds(struct text text, double *unix_time)
{
    int64_t seconds;
    int64_t offset = 0;
    nanos fraction = 0;

    if (!take_day(&text, &seconds) || (text.length && !take_time(&text, &seconds, &fraction)) ||
        (text.length && !take_offset(&text, &offset)))
        return false;
    *unix_time = (double)(seconds - offset) + (double)fraction / SECOND;
    return !text.length;
}

bool date_parse_basic(struct text text, int64_t *unix_time)
{
    int year;
    int month;
    int day;
    int hours;
    int minutes;
    int seconds;

    if (!take_number(&text, 4, 9999, &year) || !take_number(&text, 2, 12, &month) ||
        !take_number(&text, 2, 31, &day) || !ascii_take_mark(&text, "T") ||
        !take_number(&text, 2, 23, &hours) || !take_number(&text, 2, 59, &minutes) ||
        !take_number(&text, 2, 60, &seconds) || !text_equal(text, TEXT("Z")) ||
        !day_to_seconds(year, month, day, unix_time))
        return false;
    *unix_time += (hours * 60 + minutes) * 60 + seconds;
    return true;
}

int date_month_named(struct text name)
{
    static const char names[][4] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                    "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (text_equal_nocase(name, text_of(names[i])))
            return (int)i + 1;
    }
    return 0;
}

static bool take_month_name(struct text *rest, int *month)
{
    struct text name = text_first(*rest, MIN(rest->length, SHORT_NAME_BYTES));

    *rest = text_skip(*rest, name.length);
    *month = date_month_named(name);
    return *month != 0;
}

static bool take_day_of_month(struct text *rest, int *day)
{
    *rest = text_trim(*rest);
    return take_number(rest, 2, 31, day) || take_number(rest, 1, 9, day);
}

static bool take_year(struct text *rest, int *year)
{
    if (take_number(rest, 4, 9999, year))
        return true;
    if (!take_number(rest, 2, 99, year))
        return false;
    *year += *year < 70 ? 2000 : 1900;
    return true;
}

struct http_date {
    int year;
    int month;
    int day;
    int64_t clock;
};

/* " 06 Nov 1994 08:49:37 GMT", or " 06-Nov-94 08:49:37 GMT". */
static bool read_day_first(struct text rest, struct http_date *date)
{
    return take_day_of_month(&rest, &date->day) && ascii_take_mark(&rest, " -") &&
           take_month_name(&rest, &date->month) && ascii_take_mark(&rest, " -") &&
           take_year(&rest, &date->year) && ascii_take_mark(&rest, " ") &&
           take_clock(&rest, &date->clock) && text_equal_nocase(rest, TEXT(" GMT"));
}

/* " Nov  6 08:49:37 1994", as asctime() writes it. */
static bool read_month_first(struct text rest, struct http_date *date)
{
    return ascii_take_mark(&rest, " ") && take_month_name(&rest, &date->month) &&
           take_day_of_month(&rest, &date->day) && ascii_take_mark(&rest, " ") &&
           take_clock(&rest, &date->clock) && ascii_take_mark(&rest, " ") &&
           take_year(&rest, &date->year) && !rest.length;
}

bool date_parse_http(struct text text, int64_t *unix_time)
{
    struct http_date date;

    /* Servers do not check the weekday against the date, so neither does this. */
    if (ascii_take_letters(&text) < SHORT_NAME_BYTES)
        return false;

    bool is_read =
        ascii_take_mark(&text, ",") ? read_day_first(text, &date) : read_month_first(text, &date);

    if (!is_read || !day_to_seconds(date.year, date.month, date.day, unix_time))
        return false;
    *unix_time += date.clock;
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

void date_write_basic(struct writer *writer, nanos moment)
{
    char bytes[DATE_TEXT_SIZE];
    struct writer extended = WRITER_ON(bytes);

    date_write(&extended, moment / SECOND * SECOND);
    for (size_t i = 0; i < extended.length; i++) {
        if (bytes[i] != '-' && bytes[i] != ':')
            writer_add_char(writer, bytes[i]);
    }
}
