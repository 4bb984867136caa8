/* `tune`: scales a type's formula until one unit of cost comes to `unit` of measured time. */
#pragma once

#include "base/counter.h"
#include "policy/verdict.h"

/* What one judge has measured of one type, since the start. */
struct samples {
    struct counter count;
    struct counter time;
    struct counter estimate;
};

struct sample_sums {
    uint64_t count;
    uint64_t time;
    uint64_t estimate;
};

struct tuning {
    _Atomic double scale;

    /* The control core's own: moving averages, and the sums that have gone into them. */
    double mean_units;
    double mean_estimate;
    struct sample_sums seen;
};

void tuning_init(struct tuning *tuning);

/* For one that is new. `units_each` is how many of its units make one of the old. */
void tuning_inherit(struct tuning *tuning, const struct tuning *old, double units_each);

/* Relaxed: it guards no other data. */
static inline double tuning_scale(const struct tuning *tuning)
{
    return atomic_load_explicit(&tuning->scale, memory_order_relaxed);
}

uint32_t tuning_weigh(const struct tuning *tuning, uint32_t estimate);

void samples_add(struct samples *samples, const struct reading *reading, nanos duration);
void samples_sum(const struct samples *samples, struct sample_sums *sums);

/* `sums` are over all judges. */
void tuning_update(struct tuning *tuning, nanos unit, const struct sample_sums *sums);
