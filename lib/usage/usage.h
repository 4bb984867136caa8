/* What is counted, for whom, and over which stretch of time. */
#pragma once

#include "base/block.h"
#include "base/nanos.h"

/* A window is the current step and the fifteen before it, so what happened late in a step is
 * forgotten up to one step early, and nothing is remembered for longer than the window. */
#define WINDOW_STEPS 16

#define SUBJECT_NAME_BYTES 127
#define SUBJECT_ID_BIT     (1ULL << 63) /* set in every id, which leaves the rest for our own use */

enum measure {
    MEASURE_REQUESTS,
    MEASURE_COST,
    MEASURE_COUNT,
};

struct usage {
    uint64_t of[MEASURE_COUNT];
};

/* The usage in each step of a window; the current step comes first. */
struct history {
    struct usage by_age[WINDOW_STEPS];
};

/* Whoever an account is kept for. Two subjects with one id are taken to be the same. */
struct subject {
    uint64_t id;      /* a keyed hash of the name, with SUBJECT_ID_BIT */
    struct text name; /* any bytes, up to SUBJECT_NAME_BYTES; only carried along */
};

struct stored_name {
    uint8_t length;
    char bytes[SUBJECT_NAME_BYTES];
};

static inline void stored_name_set(struct stored_name *stored, struct text name)
{
    stored->length = (uint8_t)name.length;
    block_copy(stored->bytes, name);
}

static inline struct text stored_name_text(const struct stored_name *stored)
{
    return (struct text){stored->bytes, stored->length};
}

static inline void usage_add(struct usage *usage, const struct usage *more)
{
    for (int i = 0; i < MEASURE_COUNT; i++)
        usage->of[i] += more->of[i];
}

static inline void usage_subtract(struct usage *usage, const struct usage *part)
{
    for (int i = 0; i < MEASURE_COUNT; i++)
        usage->of[i] -= part->of[i];
}

static inline bool usage_is_zero(const struct usage *usage)
{
    uint64_t any = 0;

    for (int i = 0; i < MEASURE_COUNT; i++)
        any |= usage->of[i];
    return any == 0;
}

/* Whether the window that ends with step `current` still holds `step`. */
static inline bool window_holds(uint64_t current, uint64_t step)
{
    return step + WINDOW_STEPS > current;
}

/* Another core's clock may be a little ahead: its steps count as the current one. */
static inline void history_add(struct history *history, uint64_t current, uint64_t step,
                               const struct usage *usage)
{
    usage_add(&history->by_age[step < current ? current - step : 0], usage);
}
