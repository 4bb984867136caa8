#include "net/buffers.h"

/* Whatever a driver still holds, it frees itself. The rest go back a run at a time. */
OUT_OF_LINE void buffers_flush(struct buffers *buffers)
{
    struct rte_mbuf **mbufs = buffers->retired;
    struct rte_mempool *pool = NULL;
    unsigned run = 0;

    for (unsigned i = 0, count = buffers->retired_count; i < count; i++) {
        struct rte_mbuf *mbuf = rte_pktmbuf_prefree_seg(mbufs[i]);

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
