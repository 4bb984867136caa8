#include "net/buffers.h"

/* Ours have one segment, which rte_pktmbuf_prefree_seg() would read a second cache line to learn.
 */
static struct rte_mbuf *release(struct rte_mbuf *mbuf)
{
    if (LIKELY(rte_mbuf_refcnt_read(mbuf) == 1 && RTE_MBUF_DIRECT(mbuf)))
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
