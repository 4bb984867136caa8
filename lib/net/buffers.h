/* A worker's share of an mbuf pool. Only mbufs that streams hold count against it; the pool has
 * more besides for the receive queues, so a full share never stops acknowledgments coming in. */
#pragma once

#include <rte_mbuf.h>

#include "base/common.h"
#include "base/counter.h"

/* Every pool that feeds the stack has this shape. */
#define BUFFER_PRIVATE_BYTES CACHE_LINE
#define BUFFER_BYTES         RTE_MBUF_DEFAULT_BUF_SIZE

struct buffers {
    struct rte_mempool *pool;
    uint32_t share;
    struct counter held;
};

/* Windows and send queues shrink to a few segments. */
static inline bool buffers_are_tight(const struct buffers *buffers)
{
    return counter_read(&buffers->held) >= buffers->share / 2;
}

/* What is left is for connections that hold nothing yet. */
static inline bool buffers_are_low(const struct buffers *buffers)
{
    return counter_read(&buffers->held) >= buffers->share - buffers->share / 8;
}

static inline bool buffers_are_spent(const struct buffers *buffers)
{
    return counter_read(&buffers->held) >= buffers->share;
}
