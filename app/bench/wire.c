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

void wire_empty(struct wire *wire)
{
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

struct rte_mbuf *wire_copy(struct wire *wire, const struct rte_mbuf *frame)
{
    struct rte_mbuf *copy = rte_pktmbuf_alloc(wire->pool);

    if (copy) {
        memcpy(rte_pktmbuf_mtod(copy, void *), rte_pktmbuf_mtod(frame, void *), frame->data_len);
        copy->data_len = frame->data_len;
        copy->pkt_len = frame->data_len;
    }
    return copy;
}

/* A frame that its sender has let go of can pass as it is. NULL if it is lost for want of a copy.
 */
static struct rte_mbuf *unshare_frame(struct wire *wire, struct rte_mbuf *frame)
{
    if (rte_mbuf_refcnt_read(frame) == 1 && frame->pool == wire->pool)
        return frame;

    struct rte_mbuf *copy = wire_copy(wire, frame);

    rte_pktmbuf_free_seg(frame);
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

static unsigned put_on(struct wire *wire, struct rte_ring *ring, struct rte_mbuf **frames,
                       unsigned count)
{
    unsigned taken = MIN(count, rte_ring_free_count(ring));
    unsigned kept = 0;

    for (unsigned i = 0; i < taken; i++) {
        frames[kept] = unshare_frame(wire, frames[i]);
        kept += frames[kept] != NULL;
    }
    rte_ring_sp_enqueue_bulk(ring, (void **)frames, kept, NULL);
    return taken;
}

unsigned wire_put(struct wire *wire, const struct steering *steering, struct rte_mbuf **frames,
                  unsigned count)
{
    unsigned taken = 0;

    if (wire->queues == 1)
        return put_on(wire, wire->to_gateway[0], frames, count);
    while (taken < count &&
           put_on(wire, wire->to_gateway[queue_of(steering, frames[taken])], &frames[taken], 1))
        taken++;
    return taken;
}

unsigned wire_get(struct wire *wire, struct rte_mbuf **frames, unsigned most)
{
    unsigned count = 0;
    unsigned kept = 0;

    for (unsigned i = 0; i < wire->queues; i++)
        count += rte_ring_sc_dequeue_burst(wire->from_gateway[i], (void **)&frames[count],
                                           most / wire->queues, NULL);
    frames_prefetch(frames, count);
    for (unsigned i = 0; i < count; i++) {
        frames[kept] = unshare_frame(wire, frames[i]);
        kept += frames[kept] != NULL;
    }
    return kept;
}
