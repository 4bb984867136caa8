#include "base/schedule.h"

#define WEEK_DAYS       7
#define LEAST_DAY_BYTES 3
#define EPOCH_DAY       3 /* a Thursday */
#define EN_DASH         "\xe2\x80\x93"

/* Splits "a-b", or leaves `first` and `last` the same. A word processor makes the dash longer. */
static void split_span(struct text text, struct text *first, struct text *last)
{
    const char *dash = memmem(text.bytes, text.length, EN_DASH, strlen(EN_DASH));
    size_t dash_bytes = dash ? strlen(EN_DASH) : 1;

    if (!dash)
        dash = memchr(text.bytes, '-', text.length);
    *first = text_trim(dash ? text_between(text.bytes, dash) : text);
    *last = text_trim(dash ? text_between(dash + dash_bytes, text_end(text)) : text);
}

static bool parse_day(struct text text, unsigned *day)
{
    static const char *const names[WEEK_DAYS] = {"monday", "tuesday",  "wednesday", "thursday",
                                                 "friday", "saturday", "sunday"};

    for (*day = 0; *day < WEEK_DAYS && text.length >= LEAST_DAY_BYTES; ++*day) {
        struct text name = text_of(names[*day]);

        if (text_equal_nocase(text, text_first(name, MIN(text.length, name.length))))
            return true;
    }
    return false;
}

bool schedule_parse_days(struct text text, unsigned *days)
{
    struct text first_name;
    struct text last_name;
    unsigned first;
    unsigned last;

    split_span(text, &first_name, &last_name);
    if (!parse_day(first_name, &first) || !parse_day(last_name, &last))
        return false;
    for (unsigned day = first; day != last; day = (day + 1) % WEEK_DAYS)
        *days |= 1U << day;
    *days |= 1U << last;
    return true;
}

static bool parse_clock(struct text text, unsigned *total)
{
    struct text after_colon = text;
    struct text before_colon = text_cut(&after_colon, ':');
    uint64_t hours;
    uint64_t minutes = 0;

    if (!text_to_unsigned(before_colon, 24, &hours))
        return false;
    if (before_colon.length < text.length &&
        (after_colon.length != 2 || !text_to_unsigned(after_colon, 59, &minutes)))
        return false;
    *total = (unsigned)(60 * hours + minutes);
    return *total <= SCHEDULE_DAY_MINUTES;
}

bool schedule_parse_hours(struct text text, struct hours *hours)
{
    struct text first;
    struct text last;
    unsigned end;

    split_span(text, &first, &last);
    if (!parse_clock(first, &hours->start) || !parse_clock(last, &end))
        return false;
    hours->length = end + (end < hours->start ? SCHEDULE_DAY_MINUTES : 0) - hours->start;
    return hours->length > 0;
}

void schedule_add(struct schedule *schedule, unsigned days, struct hours hours)
{
    for (unsigned day = 0; day < WEEK_DAYS; day++) {
        for (unsigned i = 0; days & 1U << day && i < hours.length; i++) {
            unsigned minute =
                (day * SCHEDULE_DAY_MINUTES + hours.start + i) % SCHEDULE_WEEK_MINUTES;

            schedule->minutes[minute / 8] |= 1U << minute % 8;
        }
    }
}

bool schedule_holds(const struct schedule *schedule, nanos moment)
{
    int64_t since_monday = (int64_t)((moment / SECOND) + EPOCH_DAY * (DAY / SECOND));
    uint64_t local = (uint64_t)(since_monday + zone_offset(&schedule->zone, moment));
    unsigned minute = (unsigned)(local / 60 % (uint64_t)SCHEDULE_WEEK_MINUTES);

    return schedule->minutes[minute / 8] & 1U << minute % 8;
}
