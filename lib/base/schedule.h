/* Days of the week and hours of the day, by the clocks of a time zone. Those clocks are followed as
 * they are: an hour that daylight saving skips never comes, and one that it repeats comes twice. */
#pragma once

#include "base/zone.h"

#define SCHEDULE_DAY_MINUTES  (24 * 60)
#define SCHEDULE_WEEK_MINUTES (7 * SCHEDULE_DAY_MINUTES)
#define SCHEDULE_EVERY_DAY    0x7fU

/* A zeroed one never holds. */
struct schedule {
    uint8_t minutes[SCHEDULE_WEEK_MINUTES / 8]; /* a bit for each, from Monday 00:00 */
    struct zone zone;
};

struct hours {
    unsigned start;  /* in minutes from midnight */
    unsigned length; /* at most a day */
};

/* Reads "mon", "Monday" or "fri-mon", and sets a bit in `days` for each, with Monday lowest. */
bool schedule_parse_days(struct text text, unsigned *days);

/* Reads "09:00-17:30", "9-17" or "22:00-06:00". The end is left out, and differs from the start. */
bool schedule_parse_hours(struct text text, struct hours *hours);

/* Hours that cross midnight belong to the day on which they start. */
void schedule_add(struct schedule *schedule, unsigned days, struct hours hours);

bool schedule_holds(const struct schedule *schedule, nanos moment);
