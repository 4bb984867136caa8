#include "replay/load.h"

/* Each is a multiple of the one before, so buckets merge whole. Past the last, they double. */
static const nanos widths[] = {
    100 * MILLISECOND, 500 * MILLISECOND, SECOND, 5 * SECOND,
    10 * SECOND,       30 * SECOND,       MINUTE, 5 * MINUTE,
    10 * MINUTE,       30 * MINUTE,       HOUR,   3 * HOUR,
    6 * HOUR,          12 * HOUR,         DAY,
};

static int larger_first(uint64_t a, uint64_t b)
{
    return (a < b) - (a > b);
}

int load_compare(const struct load *a, const struct load *b)
{
    int by_cost = larger_first(load_sum(a->cost), load_sum(b->cost));

    return by_cost ? by_cost : larger_first(load_sum(a->requests), load_sum(b->requests));
}

static nanos next_width(nanos width)
{
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        if (widths[i] > width)
            return widths[i];
    }
    return 2 * width;
}

static void widen(struct curve *curve)
{
    nanos width = next_width(curve->width);
    nanos offset = curve->start % width;
    size_t count = 0;

    for (size_t i = 0; i < curve->count; i++) {
        struct load moved = curve->buckets[i];
        size_t place = (offset + i * curve->width) / width;

        curve->buckets[i] = (struct load){0};
        for (int kind = 0; kind < VERDICT_KINDS; kind++) {
            curve->buckets[place].requests[kind] += moved.requests[kind];
            curve->buckets[place].cost[kind] += moved.cost[kind];
        }
        count = place + 1;
    }
    curve->start -= offset;
    curve->width = width;
    curve->count = count;
}

void curve_start(struct curve *curve, nanos first)
{
    /* Many logs have whole seconds, which narrower buckets would show as spikes. */
    curve->width = first % SECOND ? widths[0] : SECOND;
    curve->start = first - first % curve->width;
}

void curve_add(struct curve *curve, nanos time, const struct share *share)
{
    size_t place;

    while ((place = (time - curve->start) / curve->width) >= CURVE_BUCKETS)
        widen(curve);
    load_add(&curve->buckets[place], share);
    curve->count = MAX(curve->count, place + 1);
}
