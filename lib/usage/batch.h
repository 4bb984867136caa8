/* What one worker has counted between two merges: a delta for each account and step. */
#pragma once

#include "usage/usage.h"

#define BATCH_MAX_CAPACITY 32768 /* so that deltas and slots are numbered in 16 bits */

/* A request for the control core to act on an account, such as by listing it. */
struct mark {
    nanos time;
    const void *cause; /* the caller's own; NULL: no mark */
};

struct delta {
    _Alignas(CACHE_LINE) uint64_t id;
    uint64_t step;
    struct usage usage;
    struct mark mark;      /* only that of an account's newest delta matters */
    struct delta *earlier; /* for the same account, in this batch */
    uint32_t generation;   /* of the account; if that has risen since, the delta is void */
    uint16_t slot;
    bool is_newest;
    struct stored_name name;
};

_Static_assert(offsetof(struct delta, name) < CACHE_LINE, "counting touches one line");

/* A slot is in use only if it names a delta below `count` that names it back. So a batch is emptied
 * by zeroing `count`, and the control core never has to write to it. */
struct batch {
    struct delta *deltas;
    uint16_t *slots; /* open addressing, at most half full */
    uint32_t slot_mask;
    uint32_t count;
    uint64_t step; /* no delta has a later one; set when it is sent */
    nanos opened;  /* when its first delta was made */
};

/* Returns the account's newest delta, or NULL. Either way `slot` is where its next one belongs. */
static inline struct delta *batch_find(const struct batch *batch, uint64_t id, uint16_t *slot)
{
    for (uint32_t i = id & batch->slot_mask;; i = (i + 1) & batch->slot_mask) {
        uint32_t number = batch->slots[i];
        struct delta *delta = &batch->deltas[number];

        *slot = (uint16_t)i;
        if (number >= batch->count || delta->slot != i)
            return NULL;
        if (delta->id == id)
            return delta;
    }
}
