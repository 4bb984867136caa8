/* A two-level timer wheel on a wrapping millisecond clock. */
#pragma once

#include "base/list.h"

#define WHEEL_SLOTS 1024

/* A moment, comparable with any other within 24 days. */
typedef uint32_t millis;

static inline bool millis_before(millis a, millis b)
{
    return (int32_t)(a - b) < 0;
}

struct timer {
    struct list link;
    millis due;
};

struct wheel {
    millis now;
    struct list expired;
    struct list fine[WHEEL_SLOTS];   /* a millisecond each */
    struct list coarse[WHEEL_SLOTS]; /* a turn of `fine` each */
};

void wheel_init(struct wheel *wheel, millis now);
void wheel_move(struct wheel *wheel, struct timer *timer, millis due);

/* Makes `timer` fire at `due` or sooner. */
static inline void wheel_arm(struct wheel *wheel, struct timer *timer, millis due)
{
    if (!list_is_linked(&timer->link) || millis_before(due, timer->due))
        wheel_move(wheel, timer, due);
}

/* Makes it fire at `due`, and no sooner. */
static inline void wheel_set(struct wheel *wheel, struct timer *timer, millis due)
{
    if (!list_is_linked(&timer->link) || due != timer->due)
        wheel_move(wheel, timer, due);
}

static inline void wheel_cancel(struct timer *timer)
{
    list_remove(&timer->link);
}

/* Disarms and returns one timer that is due by `now`, or NULL. */
struct timer *wheel_next_expired(struct wheel *wheel, millis now);
