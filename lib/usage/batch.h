/* What one worker has counted between two merges: a delta for each account and step. */
#pragma once

#include "usage/usage.h"

#define BATCH_MAX_CAPACITY 32768 /* so that deltas and slots are numbered in 16 bits */

/* An account's deltas in one batch form a chain, from the latest step back. The gauges and the name
 * matter only in its head. */
struct delta {
    uint64_t id;
    uint64_t step;
    struct delta *earlier;
    uint32_t generation; /* of the account; if that has risen since, the amounts are void */
    uint16_t slot;
    bool is_head;
    bool has_backdrop;
    uint64_t
        of[]; /* a row; then the gauges, if the shape has them; then the backdrop; then the name */
};

/* All of a subject's balance but its head delta, kept for one that comes again before a merge. */
struct backdrop {
    uint64_t edition; /* of the book; it holds for no other */
    uint32_t occupied;
    uint64_t of[]; /* a row; then the gauges, if the shape has them */
};

_Static_assert(offsetof(struct delta, of[LEAST_COLUMNS]) < CACHE_LINE, "counting touches one line");

/* A slot is in use only if it names a delta below `count` that names it back. So a batch is emptied
 * by zeroing `count`, and the control core never has to write to it. A slot also bears the mark of
 * the round that wrote it, so most stale ones are known without fetching a delta. */
struct batch {
    char *deltas;
    uint32_t *slots; /* open addressing, at most half full; a delta's number, XOR the mark */
    uint32_t mark;   /* rises by BATCH_MAX_CAPACITY whenever the batch is emptied */
    uint32_t delta_size;
    uint32_t slot_mask;
    uint32_t count;
    uint64_t step; /* of time; no delta was made in a later one; set when it is sent */
    nanos opened;  /* when its first delta was made */
};

static inline struct gauges *delta_gauges(const struct delta *delta, struct shape shape)
{
    return (struct gauges *)&delta->of[shape.width];
}

static inline struct backdrop *delta_backdrop(const struct delta *delta, struct shape shape)
{
    return (struct backdrop *)(delta_gauges(delta, shape) + shape.has_gauges);
}

static inline struct gauges *backdrop_gauges(const struct backdrop *backdrop, struct shape shape)
{
    return (struct gauges *)&backdrop->of[shape.width];
}

static inline struct stored_name *delta_name(const struct delta *delta, struct shape shape)
{
    return (struct stored_name *)(backdrop_gauges(delta_backdrop(delta, shape), shape) +
                                  shape.has_gauges);
}

static inline size_t delta_size(struct shape shape)
{
    size_t amounts = shape.width * sizeof(uint64_t) + shape.has_gauges * sizeof(struct gauges);

    return roundup(sizeof(struct delta) + sizeof(struct stored_name) + sizeof(struct backdrop) +
                       2 * amounts,
                   CACHE_LINE);
}

static inline struct delta *batch_at(const struct batch *batch, uint32_t number)
{
    return (struct delta *)(batch->deltas + (size_t)number * batch->delta_size);
}

static inline bool batch_holds(const struct batch *batch, const struct delta *delta)
{
    return (uintptr_t)delta - (uintptr_t)batch->deltas < (size_t)batch->count * batch->delta_size;
}

/* Returns the head of the account's chain, or NULL. Either way `slot` is where that belongs. */
static inline struct delta *batch_find(const struct batch *batch, uint64_t id, uint16_t *slot)
{
    for (uint32_t i = id & batch->slot_mask;; i = (i + 1) & batch->slot_mask) {
        uint32_t number = batch->slots[i] ^ batch->mark;

        *slot = (uint16_t)i;
        if (number >= batch->count)
            return NULL;

        struct delta *delta = batch_at(batch, number);

        if (UNLIKELY(delta->slot != i))
            return NULL;
        if (delta->id == id)
            return delta;
    }
}
