/* The heaviest clients of a whole input, in bounded memory, by the Space-Saving method: once the
 * table is full, a newcomer takes the place of the lightest and inherits its rank. So a client that
 * has more than 1/capacity of all cost is never lost, and until then every figure is exact. */
#pragma once

#include "base/heap.h"
#include "replay/load.h"
#include "usage/roster.h"

struct heavy_client {
    struct roster_entry entry;
    struct client_name name;
    struct load load;   /* since it last got a place */
    uint64_t inherited; /* the most cost that it can have had before that */
};

struct heaviest {
    struct roster clients;
    struct heap lightest; /* keys may lag behind: they are brought up to date at the top */
    bool has_overflowed;
};

/* heaviest_uninit() is safe after a failure. */
bool heaviest_init(struct heaviest *heaviest, uint32_t capacity);
void heaviest_uninit(struct heaviest *heaviest);

void heaviest_add(struct heaviest *heaviest, const struct client_name *name,
                  const struct share *share);

/* Fills `top` with up to `most` clients, heaviest first, and returns how many. */
size_t heaviest_rank(const struct heaviest *heaviest, const struct heavy_client **top, size_t most);
