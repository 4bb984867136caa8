/* A worker's share of an mbuf pool. Only mbufs that streams hold count against it; the pool has
 * more besides for the receive queues, so a full share never stops acknowledgments coming in. */
#pragma once

#include <rte_mbuf.h>

#include "base/common.h"
#include "base/counter.h"

/* Every pool that feeds the stack has this shape. */
#define BUFFER_PRIVATE_BYTES CACHE_LINE
#define BUFFER_BYTES         RTE_MBUF_DEFAULT_BUF_SIZE

#define BUFFERS_RETIRED 64

struct buffers {
    struct rte_mempool *pool;
    uint32_t share;
    struct counter held;
    unsigned retired_count;
    struct rte_mbuf *retired[BUFFERS_RETIRED];
};

/* Returns the retired mbufs to their pools. */
void buffers_flush(struct buffers *buffers);

/* An mbuf for a frame that is about to be built, with `data_off` set; or NULL. The one that was
 * retired last is preferred, since it is in the cache. */
struct rte_mbuf *buffers_take(struct buffers *buffers);

/* Frees an mbuf a little later. One that was sent has gone cold by the time it is acknowledged, and
 * this way the cache misses of a burst overlap. */
static inline void buffers_retire(struct buffers *buffers, struct rte_mbuf *mbuf)
{
    if (UNLIKELY(buffers->retired_count == BUFFERS_RETIRED))
        buffers_flush(buffers);
    prefetch_for_write(mbuf);
    buffers->retired[buffers->retired_count++] = mbuf;
}

/* Windows and send queues shrink to a few segments. */
static inline bool buffers_are_tight(const struct buffers *buffers)
{
    return counter_read(&buffers->held) >= buffers->share / 2;
}

/* What is left is for connections that hold little. */
static inline bool buffers_are_low(const struct buffers *buffers)
{
    return counter_read(&buffers->held) >= buffers->share - buffers->share / 8;
}

/* It is for those that hold nothing. */
static inline bool buffers_are_scarce(const struct buffers *buffers)
{
    return counter_read(&buffers->held) >= buffers->share - buffers->share / 16;
}

static inline bool buffers_are_spent(const struct buffers *buffers)
{
    return counter_read(&buffers->held) >= buffers->share;
}
