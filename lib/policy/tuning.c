#include "policy/tuning.h"

#include <math.h>

#include "expr/expr.h"

/* The share of the averages that each sample takes. */
#define SAMPLE_SHARE (1.0 / 32)

/* A sample counts for no more than this many times what was expected, so that one stalled request
 * does not raise everybody's weights for long. */
#define MOST_SURPRISE 16

/* Keeps a weight of 10.0000001 from being rounded up to 11. */
#define ROUNDING_SLACK 1e-3

void tuning_init(struct tuning *tuning)
{
    *tuning = (struct tuning){.scale = 1, .mean_units = 1, .mean_estimate = 1};
}

void tuning_inherit(struct tuning *tuning, const struct tuning *old, double units_each)
{
    tuning->scale = tuning_scale(old) * units_each;
    tuning->mean_units = old->mean_units * units_each;
    tuning->mean_estimate = old->mean_estimate;
}

uint32_t tuning_weigh(const struct tuning *tuning, uint32_t estimate)
{
    double weight = ceil(estimate * tuning_scale(tuning) - ROUNDING_SLACK);

    return (uint32_t)MIN(MAX(weight, 1), EXPR_MAX_WEIGHT);
}

void samples_add(struct samples *samples, const struct reading *reading, nanos duration)
{
    double most = (double)reading->weight * (double)reading->type->tune_unit * MOST_SURPRISE;

    counter_add(&samples->time, (int64_t)((double)duration > most ? (nanos)most : duration));
    counter_add(&samples->estimate, reading->estimate);
    counter_add(&samples->count, 1);
}

/* The three may be a sample apart, which the next update makes good. */
void samples_sum(const struct samples *samples, struct sample_sums *sums)
{
    sums->count += counter_read(&samples->count);
    sums->estimate += counter_read(&samples->estimate);
    sums->time += counter_read(&samples->time);
}

void tuning_update(struct tuning *tuning, nanos unit, const struct sample_sums *sums)
{
    if (sums->count == tuning->seen.count)
        return;

    double count = (double)(sums->count - tuning->seen.count);
    double units = (double)(sums->time - tuning->seen.time) / (double)unit / count;
    double estimate = (double)(sums->estimate - tuning->seen.estimate) / count;
    double share = 1 - pow(1 - SAMPLE_SHARE, count);

    tuning->seen = *sums;
    tuning->mean_units += (units - tuning->mean_units) * share;
    tuning->mean_estimate += (MAX(estimate, 1) - tuning->mean_estimate) * share;
    atomic_store_explicit(&tuning->scale, tuning->mean_units / tuning->mean_estimate,
                          memory_order_relaxed);
}
