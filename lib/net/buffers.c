#include "net/buffers.h"

static bool is_ours_alone(const struct rte_mbuf *mbuf)
{
    return rte_mbuf_refcnt_read(mbuf) == 1 && RTE_MBUF_DIRECT(mbuf);
}

struct rte_mbuf *buffers_take(struct buffers *buffers)
{
    if (!buffers->retired_count || !is_ours_alone(buffers->retired[buffers->retired_count - 1]))
        return rte_pktmbuf_alloc(buffers->pool);

    struct rte_mbuf *mbuf = buffers->retired[--buffers->retired_count];

    mbuf->data_off = RTE_PKTMBUF_HEADROOM;
    return mbuf;
}

/* Ours have one segment, which rte_pktmbuf_prefree_seg() would read a second cache line to learn.
 */
static struct rte_mbuf *release(struct rte_mbuf *mbuf)
{
    if (LIKELY(is_ours_alone(mbuf)))
        return mbuf;
    return rte_pktmbuf_prefree_seg(mbuf);
}

/* Whatever a driver still holds, it frees itself. The rest go back a run at a time. */
OUT_OF_LINE void buffers_flush(struct buffers *buffers)
{
    struct rte_mbuf **mbufs = buffers->retired;
    struct rte_mempool *pool = buffers->pool;
    unsigned run = 0;

    for (unsigned i = 0, count = buffers->retired_count; i < count; i++) {
        struct rte_mbuf *mbuf = release(mbufs[i]);

        if (!mbuf)
            continue;
        if (UNLIKELY(mbuf->pool != pool)) {
            if (run)
                rte_mempool_put_bulk(pool, (void **)mbufs, run);
            pool = mbuf->pool;
            run = 0;
        }
        mbufs[run++] = mbuf;
    }
    if (run)
        rte_mempool_put_bulk(pool, (void **)mbufs, run);
    buffers->retired_count = 0;
}
