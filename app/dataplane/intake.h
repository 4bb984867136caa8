/* Frames on their way from a device to the code that reads them. Each is fetched into the cache in
 * two steps, its mbuf and then its bytes, while earlier ones are being read: asking for all at once
 * would only stall, since a core can have few misses outstanding. A long burst leaves its last
 * frames behind, to be read while the first of the next one are being fetched. */
#pragma once

#include "dataplane/burst.h"

#define INTAKE_BURST 32
#define INTAKE_LEAD  (2 * BURST_LOOKAHEAD)

struct intake {
    unsigned left;      /* 0 or INTAKE_LEAD */
    unsigned left_port; /* on which those came */
    struct rte_mbuf *frames[INTAKE_LEAD + INTAKE_BURST];
};

/* Where the next burst goes. */
static inline struct rte_mbuf **intake_room(struct intake *intake)
{
    return &intake->frames[intake->left];
}

/* Passes `take` the frames that were left, and those of the `count` that have just come on `port`.
 * Unless `may_leave` is set, or if none have come, it leaves none. */
static inline __attribute__((always_inline)) void
intake_run(struct intake *intake, unsigned port, unsigned count, bool may_leave,
           void (*take)(void *context, unsigned port, struct rte_mbuf *frame), void *context)
{
    struct rte_mbuf **next = intake->frames;
    struct rte_mbuf **first_new = intake_room(intake);
    struct rte_mbuf **end = first_new + count;
    bool leaves = may_leave && count >= 2 * INTAKE_LEAD;

    if (!intake->left) {
        for (unsigned i = 0; i < MIN(count, INTAKE_LEAD); i++)
            burst_prefetch_mbuf(next[i]);
        for (unsigned i = 0; i < MIN(count, BURST_LOOKAHEAD); i++)
            burst_prefetch(next[i]);
    }
    for (; next + INTAKE_LEAD < end; next++) {
        burst_prefetch_mbuf(next[INTAKE_LEAD]);
        burst_prefetch(next[BURST_LOOKAHEAD]);
        take(context, next < first_new ? intake->left_port : port, *next);
    }
    for (; !leaves && next < end; next++) {
        if (next + BURST_LOOKAHEAD < end)
            burst_prefetch(next[BURST_LOOKAHEAD]);
        take(context, next < first_new ? intake->left_port : port, *next);
    }
    if (leaves)
        memcpy(intake->frames, next, INTAKE_LEAD * sizeof *next);
    intake->left = leaves ? INTAKE_LEAD : 0;
    intake->left_port = port;
}

static inline void intake_uninit(struct intake *intake)
{
    rte_pktmbuf_free_bulk(intake->frames, intake->left);
    intake->left = 0;
}
