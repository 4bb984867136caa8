#include "cluster/strips.h"

#define EXPIRY_BUDGET 2048

static size_t row_bytes(const struct strips *strips)
{
    return strips->width * sizeof(uint64_t);
}

bool strips_init(struct strips *strips, size_t width, uint32_t capacity)
{
    strips->width = width;
    list_init(&strips->by_age);
    return roster_init(&strips->roster, capacity,
                       sizeof(struct strip) + WINDOW_STEPS * row_bytes(strips));
}

void strips_uninit(struct strips *strips)
{
    roster_uninit(&strips->roster);
}

static struct strip *strip_at(const struct strips *strips, uint32_t number)
{
    return CONTAINER_OF(roster_at(&strips->roster, number), struct strip, entry);
}

struct strip *strips_find(const struct strips *strips, uint64_t id)
{
    uint32_t number = roster_find(&strips->roster, id);

    return roster_found(number) ? strip_at(strips, number) : NULL;
}

static void empty(const struct strips *strips, struct strip *strip, uint32_t generation)
{
    strip->step = 0;
    strip->generation = generation;
    memset(strip->rows, 0, WINDOW_STEPS * row_bytes(strips));
}

struct strip *strips_touch(struct strips *strips, uint64_t id, uint64_t step)
{
    struct strip *strip = strips_find(strips, id);

    if (strip && strip->touched >= step)
        return strip;
    if (!strip) {
        if (strips->roster.count == strips->roster.capacity)
            return NULL;
        strip = strip_at(strips, roster_insert(&strips->roster, id));
        strip->is_owed_whole = true;
        empty(strips, strip, 0);
    }
    strip->touched = step;
    list_remove(&strip->by_age);
    list_append(&strips->by_age, &strip->by_age);
    return strip;
}

void strips_expire(struct strips *strips, uint64_t step)
{
    for (int budget = EXPIRY_BUDGET; budget && !list_is_empty(&strips->by_age); budget--) {
        struct strip *oldest = CONTAINER_OF(strips->by_age.next, struct strip, by_age);

        if (window_holds(step, oldest->touched))
            return;
        list_remove(&oldest->by_age);
        list_remove(&oldest->due);
        roster_remove(&strips->roster, roster_find(&strips->roster, roster_id(&oldest->entry)));
    }
}

void strip_follow(const struct strips *strips, struct strip *strip, uint32_t generation)
{
    if (strip->generation != generation)
        empty(strips, strip, generation);
}

static uint64_t *row_of(const struct strips *strips, struct strip *strip, uint64_t step)
{
    return &strip->rows[step % WINDOW_STEPS * strips->width];
}

uint64_t *strip_row(const struct strips *strips, struct strip *strip, uint64_t step)
{
    for (uint64_t age = 0; age < WINDOW_STEPS && step > strip->step + age; age++)
        memset(row_of(strips, strip, step - age), 0, row_bytes(strips));
    strip->step = MAX(strip->step, step);
    return window_holds(strip->step, step) ? row_of(strips, strip, step) : NULL;
}
