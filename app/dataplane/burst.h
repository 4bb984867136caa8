/* Walking a burst of frames with the next few already on their way into the cache. Asking for all
 * at once would only stall, since a core can have few misses outstanding. */
#pragma once

#include <rte_mbuf.h>
#include <rte_prefetch.h>

#include "base/common.h"

#define BURST_LOOKAHEAD 2

/* All of a usual head. The hardware follows a longer frame by itself. */
#define BURST_PREFETCH_BYTES (10 * CACHE_LINE)

/* What the fields that are added to a head usually come to. A store that misses the cache there
 * holds up the checksum, which reads it straight after. */
#define BURST_GROWTH_BYTES 96

static inline void burst_prefetch_mbuf(const struct rte_mbuf *frame, bool with_private_area)
{
    prefetch_for_write(frame);
    if (with_private_area)
        prefetch_for_write(frame + 1);
}

/* For writing, since a frame leaves in the buffer that it came in. */
static inline void burst_prefetch(const struct rte_mbuf *frame)
{
    const char *bytes = rte_pktmbuf_mtod(frame, const char *);
    const char *end = bytes + MIN(frame->data_len + BURST_GROWTH_BYTES, BURST_PREFETCH_BYTES);

    do {
        prefetch_for_write(bytes);
        prefetch_for_write(bytes + CACHE_LINE);
        bytes += 2UL * CACHE_LINE;
    } while (bytes < end);
}

/* Call it with each index in turn. */
static inline struct rte_mbuf *burst_frame(struct rte_mbuf *const *frames, unsigned count,
                                           unsigned index)
{
    if (index == 0) {
        for (unsigned i = 0; i < count; i++)
            prefetch_for_write(frames[i]);
        for (unsigned i = 0; i < MIN(count, BURST_LOOKAHEAD); i++)
            burst_prefetch(frames[i]);
    }
    if (index + BURST_LOOKAHEAD < count)
        burst_prefetch(frames[index + BURST_LOOKAHEAD]);
    return frames[index];
}
