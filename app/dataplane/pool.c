#include "dataplane/pool.h"

#include <rte_eal.h>
#include <rte_mbuf_pool_ops.h>

#include "base/memory.h"
#include "dataplane/eal.h"

#define MBUF_BYTES (sizeof(struct rte_mbuf) + BUFFER_PRIVATE_BYTES)

/* The pool's own header and padding. */
#define OVERHEAD_BYTES (3UL * CACHE_LINE)

size_t frame_pool_bytes_of(size_t buffers, uint16_t buffer_bytes)
{
    return buffers * (OVERHEAD_BYTES + MBUF_BYTES + buffer_bytes);
}

size_t frame_pool_bytes(size_t buffers)
{
    return frame_pool_bytes_of(buffers, BUFFER_BYTES);
}

static void release_chunk(struct rte_mempool_memhdr *chunk, void *memory)
{
    (void)chunk;
    memory_release(memory);
}

static bool fill(struct rte_mempool *pool, uint16_t buffer_bytes, int node)
{
    struct rte_pktmbuf_pool_private shape = {buffer_bytes, BUFFER_PRIVATE_BYTES, 0};
    size_t bytes = (pool->size + 1UL) * (pool->header_size + pool->elt_size + pool->trailer_size);

    if (rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL) != 0)
        return false;
    rte_pktmbuf_pool_init(pool, &shape);

    char *memory = memory_reserve(bytes, node, MEMORY_RESIDENT);
    int added = memory ? rte_mempool_populate_iova(pool, memory, (rte_iova_t)memory, bytes,
                                                   release_chunk, memory)
                       : 0;

    if (added <= 0) {
        memory_release(memory);
        return false;
    }
    rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
    return true;
}

/* Without huge pages DPDK gives each mbuf a small page to itself, which wastes memory, TLB entries
 * and cache sets. Where no device needs DMA, use our own memory, on transparent huge pages. */
struct rte_mempool *frame_pool_create_of(const char *name, size_t buffers, uint16_t buffer_bytes,
                                         int node, bool for_dma)
{
    if (for_dma || rte_eal_has_hugepages())
        return rte_pktmbuf_pool_create(name, (unsigned)buffers, FRAME_POOL_CACHE,
                                       BUFFER_PRIVATE_BYTES, buffer_bytes, eal_socket(node));

    struct rte_mempool *pool = rte_mempool_create_empty(
        name, (unsigned)buffers, MBUF_BYTES + buffer_bytes, FRAME_POOL_CACHE,
        sizeof(struct rte_pktmbuf_pool_private), SOCKET_ID_ANY, RTE_MEMPOOL_F_NO_IOVA_CONTIG);

    if (pool && !fill(pool, buffer_bytes, node)) {
        rte_mempool_free(pool);
        return NULL;
    }
    return pool;
}

struct rte_mempool *frame_pool_create(const char *name, size_t buffers, int node, bool for_dma)
{
    return frame_pool_create_of(name, buffers, BUFFER_BYTES, node, for_dma);
}
