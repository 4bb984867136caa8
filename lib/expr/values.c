#include "expr/values.h"

#include <math.h>

#include "base/block.h"
#include "base/date.h"
#include "expr/expr.h"

#define MAX_EXPONENT 1000000 /* no text is long enough for its digits to make up for more */

/* In seconds this is the year 5138, and in milliseconds 1973. */
#define LATEST_UNIX_TIME 1e11

static bool is_at(struct text text, size_t at, char c)
{
    return at < text.length && ascii_lower(text.bytes[at]) == c;
}

static bool digit_is_at(struct text text, size_t at)
{
    return at < text.length && ascii_is_digit(text.bytes[at]);
}

/* Returns where an exponent that starts at `at` ends: `at` itself if there is none. */
static size_t read_exponent(struct text text, size_t at, long *exponent)
{
    bool negative = is_at(text, at + 1, '-');
    size_t end = at + 1 + (negative || is_at(text, at + 1, '+'));
    long value = 0;

    if (!is_at(text, at, 'e') || !digit_is_at(text, end))
        return at;
    for (; digit_is_at(text, end); end++)
        value = MIN(value * 10 + (text.bytes[end] - '0'), MAX_EXPONENT);
    *exponent += negative ? -value : value;
    return end;
}

size_t expr_read_decimal(struct text text, double *number)
{
    uint64_t digits = 0;
    long exponent = 0;
    bool in_fraction = false;
    size_t at = 0;

    if (!digit_is_at(text, is_at(text, 0, '.')))
        return 0;
    for (; digit_is_at(text, at) || (!in_fraction && is_at(text, at, '.')); at++) {
        if (text.bytes[at] == '.') {
            in_fraction = true;
        } else if (digits < UINT64_MAX / 10) {
            digits = digits * 10 + (uint64_t)(text.bytes[at] - '0');
            exponent -= in_fraction;
        } else {
            exponent += !in_fraction;
        }
    }
    at = read_exponent(text, at, &exponent);

    /* Dividing by an exact power of ten rounds 0.1 correctly; multiplying by its inverse does not
     * always. */
    *number = (double)digits;
    if (digits && exponent < 0)
        *number /= pow(10, (double)-exponent);
    else if (digits && exponent > 0)
        *number *= pow(10, (double)exponent);
    return at;
}

double expr_text_to_number(struct text text, double otherwise)
{
    double number = 0;

    text = text_trim(text);

    bool negative = is_at(text, 0, '-');

    if (negative || is_at(text, 0, '+'))
        text = text_skip(text, 1);
    if (!text.length || expr_read_decimal(text, &number) != text.length)
        return otherwise;
    return negative ? -number : number;
}

/* Many APIs count milli-, micro- or nanoseconds, which would pass for times to come. */
static double in_seconds(double unix_time)
{
    for (int i = 0; i < 3 && unix_time >= LATEST_UNIX_TIME; i++)
        unix_time /= 1000;
    return unix_time;
}

OUT_OF_LINE double expr_text_to_age(struct text text, double now, double otherwise)
{
    double then = expr_text_to_number(text, NAN);
    int64_t whole_seconds;

    text = text_trim(text);
    if (!isnan(then))
        then = in_seconds(then);
    else if (date_parse_http(text, &whole_seconds))
        then = (double)whole_seconds;
    else if (!date_parse_seconds(text, &then))
        return otherwise;
    return MAX(now - then, 0);
}

static inline byte_block beyond_ascii(byte_block bytes)
{
    return bytes < 0;
}

OUT_OF_LINE size_t expr_count_characters(struct text text)
{
    size_t count = 0;
    unsigned owed = 0; /* bytes that may still continue the last character */

    if (!block_any(text, beyond_ascii))
        return text.length;
    for (size_t i = 0; i < text.length; i++) {
        uint8_t byte = (uint8_t)text.bytes[i];

        if (owed && (byte & 0xc0) == 0x80) {
            owed--;
        } else {
            owed = (byte >= 0xc0) + (byte >= 0xe0) + (byte >= 0xf0);
            count++;
        }
    }
    return count;
}

uint32_t expr_count_items(struct text list)
{
    uint32_t count = 0;

    while (list.length)
        count += text_trim(text_cut(&list, ',')).length != 0;
    return count;
}
