/* What is counted, for whom, and over which stretch of time. */
#pragma once

#include "base/block.h"
#include "base/nanos.h"

/* A window is the current step and the fifteen before it, so what happened late in a step is
 * forgotten up to one step early, and nothing is remembered for longer than the window. */
#define WINDOW_STEPS 16

#define SUBJECT_NAME_BYTES 127
#define SUBJECT_ID_BIT     (1ULL << 63) /* set in every id, which leaves the rest for our own use */

/* Every book has these columns. What any further ones hold is its owner's business. */
enum {
    COLUMN_REQUESTS,
    COLUMN_COST,
    LEAST_COLUMNS,
    MOST_COLUMNS = 13,
};

/* What a book keeps for each subject, which sets the size of its accounts and deltas. */
struct shape {
    uint8_t width; /* in columns */
    bool has_gauges;
    uint32_t window_requests; /* if not 0, windows slide with `gauges.count`, not with time */
};

/* Only the first `width` columns mean anything. */
struct usage {
    uint64_t of[MOST_COLUMNS];
};

/* What does not leave with a window. */
struct gauges {
    int64_t level;   /* rises and falls; an account stays open while it is above 0 */
    uint64_t count;  /* only rises */
    uint64_t moment; /* the greatest that was given */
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

/* Amounts are in two's complement, so adding one can take back part of an earlier one. */
static inline void columns_add(uint64_t *columns, const uint64_t *amounts, size_t width)
{
    columns[COLUMN_REQUESTS] += amounts[COLUMN_REQUESTS];
    columns[COLUMN_COST] += amounts[COLUMN_COST];
    for (size_t i = LEAST_COLUMNS; i < width; i++)
        columns[i] += amounts[i];
}

static inline void gauges_add(struct gauges *gauges, const struct gauges *more)
{
    gauges->level += more->level;
    gauges->count += more->count;
    gauges->moment = MAX(gauges->moment, more->moment);
}

/* Whether the window that ends with step `current` still holds `step`. */
static inline bool window_holds(uint64_t current, uint64_t step)
{
    return step + WINDOW_STEPS > current;
}

/* Another core's clock may be a little ahead: its steps count as the current one. */
static inline unsigned window_age(uint64_t current, uint64_t step)
{
    return step < current ? (unsigned)(current - step) : 0;
}

/* The step of a subject's request, counting from 0, in a window of requests. Steps may differ by
 * one request, so that any sixteen in a row hold exactly a window's worth. */
static inline uint64_t shape_step_of(struct shape shape, uint64_t ordinal)
{
    return ordinal * WINDOW_STEPS / shape.window_requests;
}

static inline uint64_t shape_last_step(struct shape shape, uint64_t count)
{
    return count ? shape_step_of(shape, count - 1) : 0;
}
