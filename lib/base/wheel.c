#include "base/wheel.h"

void wheel_init(struct wheel *wheel, millis now)
{
    wheel->now = now;
    list_init(&wheel->expired);
    for (size_t i = 0; i < WHEEL_SLOTS; i++) {
        list_init(&wheel->fine[i]);
        list_init(&wheel->coarse[i]);
    }
}

static struct list *coarse_slot(struct wheel *wheel, millis time)
{
    return &wheel->coarse[time / WHEEL_SLOTS % WHEEL_SLOTS];
}

/* A timer beyond the coarse wheel's reach is filed again each time that its slot comes round. */
static void file_timer(struct wheel *wheel, struct timer *timer)
{
    if (timer->due - wheel->now < WHEEL_SLOTS)
        list_append(&wheel->fine[timer->due % WHEEL_SLOTS], &timer->link);
    else
        list_append(coarse_slot(wheel, timer->due), &timer->link);
}

OUT_OF_LINE void wheel_move(struct wheel *wheel, struct timer *timer, millis due)
{
    list_remove(&timer->link);
    timer->due = millis_before(wheel->now, due) ? due : wheel->now + 1;
    file_timer(wheel, timer);
}

static void tick(struct wheel *wheel)
{
    wheel->now++;
    if (wheel->now % WHEEL_SLOTS == 0) {
        struct list nearer;
        struct list *link;

        list_init(&nearer);
        list_append_all(&nearer, coarse_slot(wheel, wheel->now));
        while ((link = list_shift(&nearer)))
            file_timer(wheel, CONTAINER_OF(link, struct timer, link));
    }
    list_append_all(&wheel->expired, &wheel->fine[wheel->now % WHEEL_SLOTS]);
}

struct timer *wheel_next_expired(struct wheel *wheel, millis now)
{
    while (millis_before(wheel->now, now))
        tick(wheel);

    struct list *link = list_shift(&wheel->expired);

    return link ? CONTAINER_OF(link, struct timer, link) : NULL;
}
