/* Moments and durations, in the notations that servers can be set to log. */
#include "base/date.h"
#include "base/units.h"
#include "observe/log_values.h"

#define NANO_DIGITS   9
#define MOST_EXPONENT 99
#define LATEST_TIME   (7258118400 * SECOND) /* the year 2200, which leaves room to add a stay */

typedef unsigned __int128 wide;

/* In billionths, and exactly: a double holds a moment only to a quarter of a microsecond. */
static bool read_decimal(struct text text, wide *billionths)
{
    const wide most = (wide)1 << 120;
    int shift = NANO_DIGITS;
    int exponent = 0;
    bool has_point = false;
    wide number = 0;

    if (!text.length || !ascii_is_digit(text.bytes[0]))
        return false;
    for (size_t i = 0; i < text.length; i++) {
        char c = text.bytes[i];

        if (ascii_is_digit(c) && number < most) {
            number = number * 10 + (unsigned)(c - '0');
            shift -= has_point;
        } else if (c == '.' && !has_point) {
            has_point = true;
        } else if (exponent_parse(text_skip(text, i), MOST_EXPONENT, &exponent)) {
            break;
        } else {
            return false;
        }
    }
    for (shift += exponent; shift > 0 && number < most; shift--)
        number *= 10;
    for (; shift < 0; shift++)
        number /= 10;
    *billionths = number;
    return number < most;
}

bool log_read_seconds(struct text value, nanos *seconds)
{
    wide number;

    if (!read_decimal(value, &number) || number > LATEST_TIME)
        return false;
    *seconds = (nanos)number;
    return true;
}

/* Seconds, or milli-, micro- or nanoseconds: only one of them gives a date in our age. */
static bool read_unix_time(struct text value, nanos *moment)
{
    wide number;

    if (!read_decimal(value, &number))
        return false;
    for (int i = 0; i < 3 && number > LATEST_TIME; i++)
        number /= 1000;
    *moment = (nanos)MIN(number, NEVER);
    return true;
}

/* Takes 02/Mar/2026 and the mark after it. */
static bool respell_common_day(struct text *rest, struct writer *out)
{
    struct text day = text_cut(rest, '/');
    int month = date_month_named(text_cut(rest, '/'));

    if (!month || rest->length < TEXT("2026:").length)
        return false;
    writer_add(out, text_first(*rest, 4));
    writer_add(out, month < 10 ? TEXT("-0") : TEXT("-"));
    writer_add_unsigned(out, (unsigned)month);
    writer_add(out, day.length == 1 ? TEXT("-0") : TEXT("-"));
    writer_add(out, day);
    *rest = text_skip(*rest, TEXT("2026:").length);
    return true;
}

/* Takes 2026-03-02 or 2026/03/02, and the mark after it. */
static void respell_numeric_day(struct text *rest, struct writer *out)
{
    const size_t length = TEXT("2026-03-02").length;

    for (size_t i = 0; i < length; i++)
        writer_add_char(out, rest->bytes[i] == '/' ? '-' : rest->bytes[i]);
    *rest = text_skip(*rest, length + 1);
}

/* A time with no zone is in UTC, as Caddy's are. */
static void respell_clock(struct text rest, struct writer *out)
{
    size_t length = 0;

    while (length < rest.length && !strchr(" +-Zz", rest.bytes[length]))
        length++;
    writer_add_char(out, 'T');
    writer_add(out, text_first(rest, length));

    struct text zone = text_trim(text_skip(rest, length));

    if (zone.length == TEXT("+0100").length) {
        writer_add(out, text_first(zone, 3));
        writer_add_char(out, ':');
        zone = text_skip(zone, 3);
    }
    writer_add(out, zone.length ? zone : TEXT("Z"));
}

static bool read_date(struct text value, nanos *moment)
{
    char bytes[64];
    struct writer respelt = WRITER_ON(bytes);

    if (value.length < TEXT("2026-03-02T10:00:00").length)
        return false;
    if (value.bytes[4] == '-' || value.bytes[4] == '/')
        respell_numeric_day(&value, &respelt);
    else if (!respell_common_day(&value, &respelt))
        return false;
    respell_clock(value, &respelt);
    return !respelt.overflowed && date_parse(writer_text(&respelt), moment);
}

const char *log_set_time(struct log_parser *parser, struct text value)
{
    nanos *time = &parser->entry.facts.time;

    if (!value.length)
        return "it has no time";
    if (text_equal(value, (struct text){parser->last_date, parser->last_date_length})) {
        *time = parser->last_time;
        return NULL;
    }
    if (!read_unix_time(value, time) && !read_date(value, time))
        return "the time is not like 02/Mar/2026:10:00:00 +0000, RFC 3339 or Unix time";
    if (*time > LATEST_TIME)
        return "the time is after the year 2199";
    if (value.length <= sizeof parser->last_date) {
        memcpy(parser->last_date, value.bytes, value.length);
        parser->last_date_length = value.length;
        parser->last_time = *time;
    }
    return NULL;
}
