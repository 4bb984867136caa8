/* Follows each request of a replay from its sighting until it has both a verdict and an end, and
 * then hands on its draft. Drafts go in the order of their ends, even if some wait in a queue. */
#pragma once

#include "base/list.h"
#include "observe/docket.h"
#include "observe/observer.h"
#include "replay/draft.h"

/* So many drafts wait behind one that has no verdict yet. More, and they pass it. */
#define RECEIPTS_MOST_HELD 131072

struct receipts {
    void (*take)(struct receipts *receipts, const struct draft *draft);
    struct docket *docket;
    struct list held;
    size_t held_count;
    uint64_t passed; /* drafts that were handed on out of order */
    nanos first_time;
    nanos last_time; /* of an arrival or an answer; once finished, the policy's */
    bool is_out_of_memory;

    /* By a number that each request in a queue is given: 1 << its verdict, or 0. */
    uint8_t *turns;
    uint32_t last_turn;
};

/* receipts_uninit() is safe after a failure. */
bool receipts_init(struct receipts *receipts, struct policy *policy, const struct config *config,
                   void (*take)(struct receipts *receipts, const struct draft *draft));
void receipts_uninit(struct receipts *receipts);

struct witness receipts_witness(struct receipts *receipts);

/* For a playback with that witness. */
void receipts_finish(void *context);
tag_marks receipts_marks_of(void *context, void *ticket);
uint8_t receipts_verdicts_of(void *context, tag_marks marks);
