/* Frames on their way from a device to the code that reads them. While one is read, later ones are
 * fetched into the cache step by step: the mbuf, then its bytes, then what they lead to. Asking for
 * all at once would only stall, since a core can have few misses outstanding. A long burst leaves
 * its last frames behind, to be read while the first of the next one are being fetched. */
#pragma once

#include "dataplane/burst.h"
#include "proxy/proxy.h"

#define INTAKE_BURST 32

/* How many frames ahead each step is. */
struct intake_leads {
    unsigned bytes;
    unsigned mbuf;
};

#define INTAKE_MOST_LEFT     (PROXY_FORESIGHT_STEPS + 6)
#define INTAKE_USUAL_LEADS   ((struct intake_leads){5, 7})
#define INTAKE_CROWDED_LEADS ((struct intake_leads){PROXY_FORESIGHT_STEPS + 3, INTAKE_MOST_LEFT})

struct intake {
    unsigned left;
    uint8_t ports[INTAKE_MOST_LEFT + INTAKE_BURST];
    struct rte_mbuf *frames[INTAKE_MOST_LEFT + INTAKE_BURST];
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
    struct rte_mbuf **frames = intake->frames;
    uint8_t *ports = intake->ports;
    size_t end = intake->left + count;
    struct intake_leads lead = use.crowded ? INTAKE_CROWDED_LEADS : INTAKE_USUAL_LEADS;

    /* Foresight misses the first frames after every break, so then a short burst makes none. */
    unsigned least = use.crowded && intake->left == lead.mbuf ? 1 : 2 * lead.mbuf;
    unsigned left = use.may_leave && count >= least ? lead.mbuf : 0;

    memset(&ports[intake->left], (int)port, INTAKE_BURST);
    for (size_t i = 0; !intake->left && i < MIN(count, lead.mbuf); i++)
        burst_prefetch_mbuf(frames[i], use.links_chunks);
    for (size_t i = 0; !intake->left && i < MIN(count, lead.bytes); i++)
        burst_prefetch(frames[i]);
    for (size_t i = 0; i < end - left; i++) {
        size_t foreseen = i + PROXY_FORESIGHT_STEPS;

        if (LIKELY(i + lead.mbuf < end))
            burst_prefetch_mbuf(frames[i + lead.mbuf], use.links_chunks);
        if (LIKELY(i + lead.bytes < end))
            burst_prefetch(frames[i + lead.bytes]);
        if (use.crowded && foreseen < end)
            proxy_foresee(use.crowded, ports[foreseen], frames[foreseen]);
        use.take(use.context, ports[i], frames[i]);
    }
    for (size_t i = 0; i < left; i++) {
        frames[i] = frames[end - left + i];
        ports[i] = ports[end - left + i];
    }
    intake->left = left;
}

static inline void intake_uninit(struct intake *intake)
{
    rte_pktmbuf_free_bulk(intake->frames, intake->left);
    intake->left = 0;
}
