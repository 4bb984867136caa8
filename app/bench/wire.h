/* The far end of in-memory ports. It does a NIC's work: it spreads frames over queues by RSS, and
 * puts them in the gateway's buffers, so that the two sides never share a send queue's mbuf. */
#pragma once

#include <rte_ring.h>

#include "base/error.h"
#include "net/buffers.h"
#include "net/flow.h"

#define WIRE_MAX_QUEUES 16 /* net_ring's limit */
#define WIRE_POSTED     8

struct wire {
    char device[RTE_RING_NAMESIZE];
    bool has_device;
    unsigned queues;
    unsigned next_queue;
    struct rte_mempool *pool; /* what the gateway receives into */

    /* Buffers that are taken ahead of need, as a NIC's are, and fetched meanwhile. NULL where the
     * pool had none, or nothing has been put yet. */
    struct rte_mbuf *posted[WIRE_POSTED];
    unsigned next_posted;

    struct rte_ring *to_gateway[WIRE_MAX_QUEUES];
    struct rte_ring *from_gateway[WIRE_MAX_QUEUES];
};

/* Makes the vdev "net_ring_NAME". Call wire_uninit() even if this fails. */
bool wire_init(struct wire *wire, const char *name, unsigned queues, struct rte_mempool *pool,
               struct error *error);
void wire_uninit(struct wire *wire);

/* Frees the frames that are under way, and the posted buffers. */
void wire_empty(struct wire *wire);
void wire_unpost(struct wire *wire); /* those alone */

/* A buffer in which to build a frame of about `length` bytes, which wire_put() then need not copy.
 * It starts at `data_off`. NULL if the pool is empty. */
struct rte_mbuf *wire_take_buffer(struct wire *wire, size_t length);

/* Takes frames for the gateway until a queue is full, and returns how many. */
unsigned wire_put(struct wire *wire, const struct steering *steering, struct rte_mbuf **frames,
                  unsigned count);

/* Gives up to `most` frames that the gateway has sent. It may still hold them, so only read them.
 */
unsigned wire_get(struct wire *wire, struct rte_mbuf **frames, unsigned most);

/* Adds the frames that wait in each direction. */
void wire_count(const struct wire *wire, uint64_t *to_gateway, uint64_t *from_gateway);

/* Trades such a frame for one of the far side's own. NULL if there is none. */
struct rte_mbuf *wire_copy(struct buffers *far, struct rte_mbuf *frame);
