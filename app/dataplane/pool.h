/* Pools of mbufs in the shape that the stack needs. */
#pragma once

#include "net/buffers.h"

#define FRAME_POOL_CACHE 256

/* What a pool takes on huge pages. */
size_t frame_pool_bytes(size_t buffers);

/* `for_dma` says that a PCI device will use it. NULL when memory is short. Free it with
 * rte_mempool_free(). */
struct rte_mempool *frame_pool_create(const char *name, size_t buffers, int node, bool for_dma);

/* The same, with buffers of another size. */
size_t frame_pool_bytes_of(size_t buffers, uint16_t buffer_bytes);
struct rte_mempool *frame_pool_create_of(const char *name, size_t buffers, uint16_t buffer_bytes,
                                         int node, bool for_dma);
