/* A type weighs its median time, in units of the quickest type's. */
#include <stdlib.h>

#include "suggest/steps.h"

#define LEAST_UNIT  MILLISECOND /* nginx logs no less, and less is mostly the network's */
#define MOST_WEIGHT 1000
#define STEP_BITS   3 /* eight steps to each doubling */
#define STEPS       (64 << STEP_BITS)

struct histogram {
    uint64_t count;
    uint64_t counts[STEPS];
    double sums[STEPS];
};

static void histogram_add(struct histogram *histogram, nanos duration)
{
    int shift = MAX(0, 63 - __builtin_clzll(duration | 1) - STEP_BITS);
    size_t step = ((size_t)shift << STEP_BITS) + (duration >> shift);

    histogram->count++;
    histogram->counts[step]++;
    histogram->sums[step] += (double)duration;
}

/* The mean of the middle step, to the microsecond. */
static nanos histogram_median(const struct histogram *histogram)
{
    uint64_t seen = 0;

    for (size_t step = 0; histogram->count && step < STEPS; step++) {
        seen += histogram->counts[step];
        if (2 * seen >= histogram->count)
            return (nanos)(histogram->sums[step] / (double)histogram->counts[step]) / MICROSECOND *
                   MICROSECOND;
    }
    return NEVER;
}

static void weigh(struct proposal *proposal, const struct histogram *times)
{
    nanos unit = NEVER;

    for (size_t i = 0; i < proposal->type_count; i++) {
        proposal->types[i].median = histogram_median(&times[i]);
        unit = MIN(unit, MAX(proposal->types[i].median, LEAST_UNIT));
    }
    for (size_t i = 0; i < proposal->type_count; i++) {
        struct proposed_type *type = &proposal->types[i];

        if (type->median != NEVER)
            type->weight = (uint32_t)MAX(1, MIN((type->median + unit / 2) / unit, MOST_WEIGHT));
    }
    proposal->unit = unit;
}

bool suggest_weights(struct proposal *proposal, struct notes *notes, struct error *error)
{
    struct trial trial;

    if (!trial_begin(&trial, proposal, notes, error))
        return false;

    struct histogram *times = calloc(proposal->type_count, sizeof *times);
    bool has_memory = times != NULL;

    while (has_memory && trial_next_of_any_kind(&trial)) {
        size_t type = (size_t)(trial.verdict.reading.type - trial.config->types);

        if (trial.note->duration == NEVER)
            proposal->types[type].requests++;
        else
            histogram_add(&times[type], trial.note->duration);
    }
    if (has_memory)
        weigh(proposal, times);
    free(times);
    trial_end(&trial);
    return has_memory || error_set(error, "out of memory");
}
