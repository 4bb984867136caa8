#include "bench/wire.h"

#include <rte_bus_vdev.h>
#include <rte_errno.h>
#include <rte_eth_ring.h>
#include <rte_ip.h>
#include <rte_tcp.h>

#include "dataplane/eal.h"
#include "dataplane/handoff.h"

static struct rte_ring *make_ring(const char *name, char direction, unsigned queue)
{
    char ring_name[RTE_RING_NAMESIZE];

    snprintf(ring_name, sizeof ring_name, "%s_%c%u", name, direction, queue);
    return rte_ring_create(ring_name, PORT_DESCRIPTORS, SOCKET_ID_ANY,
                           RING_F_SP_ENQ | RING_F_SC_DEQ);
}

bool wire_init(struct wire *wire, const char *name, unsigned queues, struct rte_mempool *pool,
               struct error *error)
{
    *wire = (struct wire){.queues = queues, .pool = pool};
    snprintf(wire->device, sizeof wire->device, "net_ring_%s", name);
    for (unsigned i = 0; i < queues; i++) {
        wire->to_gateway[i] = make_ring(name, 'r', i);
        wire->from_gateway[i] = make_ring(name, 't', i);
        if (!wire->to_gateway[i] || !wire->from_gateway[i])
            return error_set(error, "cannot make a ring: %s", eal_complaint(rte_errno));
    }
    wire->has_device = rte_eth_from_rings(name, wire->to_gateway, queues, wire->from_gateway,
                                          queues, (unsigned)SOCKET_ID_ANY) >= 0;
    return wire->has_device ||
           error_set(error, "cannot make an in-memory port: %s", eal_complaint(rte_errno));
}

void wire_unpost(struct wire *wire)
{
    rte_pktmbuf_free_bulk(wire->posted, WIRE_POSTED);
    memset(wire->posted, 0, sizeof wire->posted);
}

void wire_empty(struct wire *wire)
{
    wire_unpost(wire);
    for (unsigned i = 0; i < wire->queues; i++) {
        handoff_empty_ring(wire->to_gateway[i]);
        handoff_empty_ring(wire->from_gateway[i]);
    }
}

void wire_uninit(struct wire *wire)
{
    if (wire->has_device)
        rte_vdev_uninit(wire->device);
    for (unsigned i = 0; i < wire->queues; i++) {
        rte_ring_free(wire->to_gateway[i]);
        rte_ring_free(wire->from_gateway[i]);
    }
}

static void fill(struct rte_mbuf *copy, const struct rte_mbuf *frame)
{
    copy->data_off = RTE_PKTMBUF_HEADROOM;
    copy->ol_flags = 0;
    copy->data_len = frame->data_len;
    copy->pkt_len = frame->data_len;
    memcpy(rte_pktmbuf_mtod(copy, void *), rte_pktmbuf_mtod(frame, void *), frame->data_len);
}

struct rte_mbuf *wire_copy(struct buffers *far, struct rte_mbuf *frame)
{
    struct rte_mbuf *copy = rte_mbuf_raw_alloc(far->pool);

    if (LIKELY(copy))
        fill(copy, frame);
    buffers_retire(far, frame);
    return copy;
}

/* Our own side made the frame: it is untagged, and has no IP options. */
static unsigned queue_of(const struct steering *steering, const struct rte_mbuf *frame)
{
    const struct rte_ether_hdr *ethernet = rte_pktmbuf_mtod(frame, struct rte_ether_hdr *);
    const struct rte_ipv4_hdr *v4 = (const void *)(ethernet + 1);
    const struct rte_ipv6_hdr *v6 = (const void *)(ethernet + 1);
    uint16_t ether_type = be16toh(ethernet->ether_type);
    const struct rte_tcp_hdr *tcp;
    struct flow flow;

    if (ether_type == RTE_ETHER_TYPE_IPV4 && v4->next_proto_id == IPPROTO_TCP) {
        flow.remote = address_from_v4(v4->src_addr);
        flow.local = address_from_v4(v4->dst_addr);
        tcp = (const void *)(v4 + 1);
    } else if (ether_type == RTE_ETHER_TYPE_IPV6 && v6->proto == IPPROTO_TCP) {
        memcpy(&flow.remote, &v6->src_addr, sizeof flow.remote);
        memcpy(&flow.local, &v6->dst_addr, sizeof flow.local);
        tcp = (const void *)(v6 + 1);
    } else {
        return 0;
    }
    flow.remote_port = be16toh(tcp->src_port);
    flow.local_port = be16toh(tcp->dst_port);
    return steering_worker(steering, &flow);
}

/* The buffer that is posted in its place is made ready for a frame of the same length. */
struct rte_mbuf *wire_take_buffer(struct wire *wire, size_t length)
{
    struct rte_mbuf **place = &wire->posted[wire->next_posted++ % WIRE_POSTED];
    struct rte_mbuf *taken = LIKELY(*place) ? *place : rte_mbuf_raw_alloc(wire->pool);
    struct rte_mbuf *fresh = rte_mbuf_raw_alloc(wire->pool);

    *place = fresh;
    if (LIKELY(fresh)) {
        const char *bytes = (const char *)(fresh + 1) + BUFFER_PRIVATE_BYTES + RTE_PKTMBUF_HEADROOM;

        prefetch_for_write(fresh);
        for (size_t at = 0; at < length; at += CACHE_LINE)
            prefetch_for_write(bytes + at);
    }
    if (LIKELY(taken)) {
        taken->data_off = RTE_PKTMBUF_HEADROOM;
        taken->ol_flags = 0;
    }
    return taken;
}

/* Only this thread has it, so the count needs no locked instruction. */
static void let_go(struct rte_mbuf *frame)
{
    if (rte_mbuf_refcnt_read(frame) > 1)
        rte_mbuf_refcnt_set(frame, rte_mbuf_refcnt_read(frame) - 1);
    else
        rte_pktmbuf_free_seg(frame);
}

/* One that a send queue holds too must stay on this side, whichever pool it is from. */
static bool needs_copy(const struct wire *wire, const struct rte_mbuf *frame)
{
    return frame->pool != wire->pool || rte_mbuf_refcnt_read(frame) > 1;
}

/* Frames for which the pool has no mbufs are lost, as they would be at a NIC. */
FLATTENED static unsigned put_on(struct wire *wire, struct rte_ring *ring, struct rte_mbuf **frames,
                                 unsigned count)
{
    struct rte_mbuf *copies[WORKER_BURST];
    unsigned room = rte_ring_free_count(ring); /* apart, since MIN() would read it twice */
    unsigned taken = MIN(MIN(count, WORKER_BURST), room);
    unsigned copied = 0;

    for (unsigned i = 0; i < taken; i++) {
        if (!needs_copy(wire, frames[i])) {
            copies[copied++] = frames[i];
            continue;
        }

        struct rte_mbuf *copy = wire_take_buffer(wire, frames[i]->data_len);

        if (LIKELY(copy)) {
            fill(copy, frames[i]);
            copies[copied++] = copy;
        }
        let_go(frames[i]);
    }
    rte_ring_sp_enqueue_bulk(ring, (void **)copies, copied, NULL);
    return taken;
}

unsigned wire_put(struct wire *wire, const struct steering *steering, struct rte_mbuf **frames,
                  unsigned count)
{
    unsigned taken = 0;

    for (unsigned more = 1; more && taken < count; taken += more) {
        if (wire->queues == 1)
            more = put_on(wire, wire->to_gateway[0], &frames[taken], count - taken);
        else
            more = put_on(wire, wire->to_gateway[queue_of(steering, frames[taken])], &frames[taken],
                          1);
    }
    return taken;
}

unsigned wire_get(struct wire *wire, struct rte_mbuf **frames, unsigned most)
{
    unsigned count = 0;

    for (unsigned i = 0; i < wire->queues && count < most; i++) {
        wire->next_queue = wire->next_queue + 1 < wire->queues ? wire->next_queue + 1 : 0;
        count += rte_ring_sc_dequeue_burst(wire->from_gateway[wire->next_queue],
                                           (void **)&frames[count], most - count, NULL);
    }
    return count;
}

void wire_count(const struct wire *wire, uint64_t *to_gateway, uint64_t *from_gateway)
{
    for (unsigned i = 0; i < wire->queues; i++) {
        *to_gateway += rte_ring_count(wire->to_gateway[i]);
        *from_gateway += rte_ring_count(wire->from_gateway[i]);
    }
}
