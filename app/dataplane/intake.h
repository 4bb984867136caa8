/* Frames on their way from a device to the code that reads them. While one is read, later ones are
 * fetched into the cache step by step: the mbuf, then its bytes, then what they lead to. Asking for
 * all at once would only stall, since a core can have few misses outstanding. A long burst leaves
 * its last frames behind, to be read while the first of the next one are being fetched. */
#pragma once

#include "dataplane/burst.h"
#include "proxy/proxy.h"

#define INTAKE_BURST 32

/* How many frames ahead each step is. */
#define INTAKE_FORESIGHT_LEAD PROXY_FORESIGHT_STEPS
#define INTAKE_BYTES_LEAD     (INTAKE_FORESIGHT_LEAD + 2)
#define INTAKE_MBUF_LEAD      (INTAKE_BYTES_LEAD + 2)

struct intake {
    unsigned left;      /* 0 or INTAKE_MBUF_LEAD */
    unsigned left_port; /* on which those came */
    struct rte_mbuf *frames[INTAKE_MBUF_LEAD + INTAKE_BURST];
};

/* What is done with them. */
struct intake_use {
    void (*take)(void *context, unsigned port, struct rte_mbuf *frame);
    void *context;
    struct proxy *crowded; /* for proxy_foresee(); or NULL */
    bool may_leave;
    bool links_chunks; /* so the private areas are wanted too */
};

/* Where the next burst goes. */
static inline struct rte_mbuf **intake_room(struct intake *intake)
{
    return &intake->frames[intake->left];
}

/* Takes the frames that were left, and the `count` that have just come on `port`. If none have
 * come, it leaves none. */
static inline __attribute__((always_inline)) void intake_run(struct intake *intake, unsigned port,
                                                             unsigned count, struct intake_use use)
{
    struct rte_mbuf **next = intake->frames;
    struct rte_mbuf **first_new = intake_room(intake);
    struct rte_mbuf **end = first_new + count;
    unsigned left = use.may_leave && count >= 2 * INTAKE_MBUF_LEAD ? INTAKE_MBUF_LEAD : 0;

    for (unsigned i = 0; !intake->left && i < MIN(count, INTAKE_MBUF_LEAD); i++)
        burst_prefetch_mbuf(next[i], use.links_chunks);
    for (unsigned i = 0; !intake->left && i < MIN(count, INTAKE_BYTES_LEAD); i++)
        burst_prefetch(next[i]);
    for (; next != end - left; next++) {
        ptrdiff_t ahead = end - next;

        if (LIKELY(ahead > INTAKE_MBUF_LEAD))
            burst_prefetch_mbuf(next[INTAKE_MBUF_LEAD], use.links_chunks);
        if (LIKELY(ahead > INTAKE_BYTES_LEAD))
            burst_prefetch(next[INTAKE_BYTES_LEAD]);
        if (use.crowded && ahead > INTAKE_FORESIGHT_LEAD)
            proxy_foresee(use.crowded, port, next[INTAKE_FORESIGHT_LEAD]);
        use.take(use.context, next < first_new ? intake->left_port : port, *next);
    }
    for (unsigned i = 0; i < left; i++)
        intake->frames[i] = next[i];
    intake->left = left;
    intake->left_port = port;
}

static inline void intake_uninit(struct intake *intake)
{
    rte_pktmbuf_free_bulk(intake->frames, intake->left);
    intake->left = 0;
}
