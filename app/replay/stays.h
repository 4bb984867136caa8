/* The quarantines and suspensions of a replay, each from its listing to its release. Past a bound,
 * the longest. */
#pragma once

#include "base/heap.h"
#include "policy/oversight.h"

struct stay {
    struct listing listing; /* if it is open, `due` is when it will next be looked at */
    nanos end;              /* the release, or if it is open the end of the input */
    bool is_open;
};

struct sanction_stays {
    const struct stay *kept; /* once finished */
    uint32_t count;
    uint64_t total; /* kept or not */
    uint64_t open;
};

struct stays {
    struct stay *kept;
    uint32_t count;
    uint32_t capacity;
    struct heap shortest;
    struct sanction_stays of[SANCTION_COUNT];
};

/* stays_uninit() is safe after a failure. */
bool stays_init(struct stays *stays, uint32_t capacity);
void stays_uninit(struct stays *stays);

void stays_begin(struct stays *stays, const struct listing *listing);
void stays_end(struct stays *stays, const struct listing *listing);

/* Adds whoever is still listed at `end`, and sorts all by their sanction and start. */
void stays_finish(struct stays *stays, const struct policy *policy, nanos end);
