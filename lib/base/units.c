#include "base/units.h"

#include <float.h>
#include <math.h>

#include "base/ascii.h"

#define MAX_FRACTION_SCALE 1000000000000ULL

struct unit {
    const char *name;
    uint64_t worth;
};

/* Each table is in falling order, and ends with an empty row. */
static const struct unit time_units[] = {
    {"d", DAY},          {"h", HOUR},         {"m", MINUTE}, {"s", SECOND},
    {"ms", MILLISECOND}, {"us", MICROSECOND}, {"ns", 1},     {NULL, 0},
};

static const struct unit size_units[] = {
    {"TiB", 1ULL << 40}, {"TB", 1000000000000}, {"GiB", 1 << 30},
    {"GB", 1000000000},  {"MiB", 1 << 20},      {"MB", 1000000},
    {"KiB", 1 << 10},    {"KB", 1000},          {"B", 1},
    {NULL, 0},
};

static bool is_numeral(char c)
{
    return ascii_is_digit(c) || c == '.';
}

/* Takes the leading run of numerals, or of other bytes. */
static struct text take_run(struct text *rest, bool numerals)
{
    size_t length = 0;

    while (length < rest->length && is_numeral(rest->bytes[length]) == numerals)
        length++;

    struct text run = text_first(*rest, length);

    *rest = text_skip(*rest, length);
    return run;
}

/* Multiplies a decimal number by `worth` in integers, so that 0.1s is exact. */
static bool scale_decimal(struct text decimal, uint64_t worth, uint64_t *result)
{
    struct text fraction = decimal;
    uint64_t whole;
    uint64_t part = 0;
    uint64_t scale = 1;

    if (!text_to_unsigned(text_cut(&fraction, '.'), UINT64_MAX, &whole))
        return false;
    for (size_t i = 0; i < fraction.length; i++) {
        if (!ascii_is_digit(fraction.bytes[i]))
            return false;
        if (scale < MAX_FRACTION_SCALE) {
            part = part * 10 + (uint64_t)(fraction.bytes[i] - '0');
            scale *= 10;
        }
    }

    unsigned __int128 total =
        (unsigned __int128)whole * worth + (unsigned __int128)part * worth / scale;

    *result = (uint64_t)total;
    return total <= UINT64_MAX;
}

/* Takes one number and its unit from the front of `rest`. */
static const struct unit *take_amount(struct text *rest, const struct unit *units, uint64_t *amount)
{
    struct text decimal = take_run(rest, true);
    struct text name = text_trim(take_run(rest, false));

    for (const struct unit *unit = units; unit->name; unit++) {
        if (text_equal_nocase(name, text_of(unit->name)))
            return scale_decimal(decimal, unit->worth, amount) ? unit : NULL;
    }
    return NULL;
}

bool duration_parse(struct text text, nanos *duration)
{
    struct text rest = text_trim(text);
    const struct unit *units = time_units;

    *duration = 0;
    if (text_equal(rest, TEXT("0")))
        return true;
    do {
        uint64_t amount;
        const struct unit *unit = take_amount(&rest, units, &amount);

        if (!unit || amount >= NEVER - *duration)
            return false;
        *duration += amount;
        units = unit + 1; /* 1h30m, but not 30m1h */
    } while (rest.length);
    return true;
}

bool size_parse(struct text text, uint64_t *bytes)
{
    struct text rest = text_trim(text);

    if (text_to_unsigned(rest, UINT64_MAX, bytes))
        return true;
    return take_amount(&rest, size_units, bytes) && rest.length == 0;
}

static void write_amount(struct writer *writer, uint64_t amount, const struct unit *unit)
{
    while (amount % unit->worth)
        unit++;
    writer_add_unsigned(writer, amount / unit->worth);
    writer_add(writer, text_of(unit->name));
}

void duration_write(struct writer *writer, nanos duration)
{
    if (duration == 0)
        writer_add(writer, TEXT("0s"));
    for (const struct unit *unit = time_units; duration >= SECOND; unit++) {
        if (duration >= unit->worth)
            write_amount(writer, duration - duration % unit->worth, unit);
        duration %= unit->worth;
    }
    if (duration)
        write_amount(writer, duration, time_units);
}

void size_write(struct writer *writer, uint64_t bytes)
{
    if (bytes == 0)
        writer_add(writer, TEXT("0B"));
    else
        write_amount(writer, bytes, size_units);
}

static struct units_string string_of(void (*write)(struct writer *, uint64_t), uint64_t amount)
{
    struct units_string string;
    struct writer writer = WRITER_ON(string.bytes);

    write(&writer, amount);
    writer_string(&writer);
    return string;
}

struct units_string duration_string(nanos duration)
{
    return string_of(duration_write, duration);
}

struct units_string size_string(uint64_t bytes)
{
    return string_of(size_write, bytes);
}

bool exponent_parse(struct text text, unsigned most, int *exponent)
{
    uint64_t size;

    if (!ascii_take_mark(&text, "eE"))
        return false;

    bool is_negative = text_starts_with(text, TEXT("-"));

    ascii_take_mark(&text, "+-");
    if (!text_to_unsigned(text, most, &size))
        return false;
    *exponent = is_negative ? -(int)size : (int)size;
    return true;
}

/* False unless it has a digit, and at most one point. */
static bool read_decimal(struct text decimal, double *number)
{
    struct text fraction = decimal;
    struct text whole = text_cut(&fraction, '.');
    double scale = 1;

    *number = 0;
    for (size_t i = 0; i < whole.length; i++)
        *number = *number * 10 + (whole.bytes[i] - '0');
    for (size_t i = 0; i < fraction.length; i++) {
        if (!ascii_is_digit(fraction.bytes[i]))
            return false;
        scale *= 10;
        *number += (fraction.bytes[i] - '0') / scale;
    }
    return whole.length || fraction.length;
}

bool amount_parse(struct text text, double most, double *amount)
{
    int exponent = 0;

    if (!read_decimal(take_run(&text, true), amount) ||
        (text.length && !exponent_parse(text, DBL_MAX_10_EXP, &exponent)))
        return false;
    if (exponent < 0)
        *amount /= pow(10, -exponent);
    else if (exponent > 0)
        *amount *= pow(10, exponent);
    *amount = MIN(*amount, most);
    return true;
}
