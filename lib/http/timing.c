#include "http/timing.h"

#include <math.h>

#include "base/units.h"

/* Like text_cut(), but blind to what stands in quotes. */
static struct text cut_unquoted(struct text *rest, char separator)
{
    struct text all = *rest;
    bool is_quoted = false;

    for (size_t i = 0; i < all.length; i++) {
        if (all.bytes[i] == '"') {
            is_quoted = !is_quoted;
        } else if (is_quoted) {
            i += all.bytes[i] == '\\';
        } else if (all.bytes[i] == separator) {
            *rest = text_skip(all, i + 1);
            return text_first(all, i);
        }
    }
    *rest = text_skip(all, all.length);
    return all;
}

static struct text unquoted(struct text value)
{
    bool is_quoted = value.length >= 2 && value.bytes[0] == '"' && text_end(value)[-1] == '"';

    return is_quoted ? (struct text){value.bytes + 1, value.length - 2} : value;
}

static void read_parameter(struct text parameter, struct http_timing *timing)
{
    struct text name = text_trim(text_cut(&parameter, '='));
    struct text value = unquoted(text_trim(parameter));
    double milliseconds;

    if (text_equal_nocase(name, TEXT("dur"))) {
        /* Of two, the standard takes the first. */
        if (timing->duration == NEVER &&
            amount_parse(value, (double)HTTP_TIMING_MOST / MILLISECOND, &milliseconds))
            timing->duration = (nanos)llround(milliseconds * MILLISECOND);
    } else if (text_equal_nocase(name, TEXT("error"))) {
        timing->failed |= !text_equal(value, TEXT("0")) && !text_equal_nocase(value, TEXT("false"));
    } else if (text_equal_nocase(name, TEXT("desc"))) {
        timing->failed |= text_equal_nocase(value, TEXT("error"));
    }
}

bool http_timing_next(struct text *rest, struct http_timing *timing)
{
    while (rest->length) {
        struct text metric = cut_unquoted(rest, ',');

        *timing = (struct http_timing){text_trim(cut_unquoted(&metric, ';')), NEVER, false};
        while (metric.length)
            read_parameter(cut_unquoted(&metric, ';'), timing);
        if (timing->name.length)
            return true;
    }
    return false;
}
