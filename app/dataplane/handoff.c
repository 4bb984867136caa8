#include "dataplane/handoff.h"

#include "base/memory.h"

struct rte_ring *handoff_make_ring(int node)
{
    struct rte_ring *ring =
        memory_reserve((size_t)rte_ring_get_memsize(HANDOFF_FRAMES), node, MEMORY_RESIDENT);

    if (ring)
        rte_ring_init(ring, "handoff", HANDOFF_FRAMES, RING_F_SP_ENQ | RING_F_SC_DEQ);
    return ring;
}

void handoff_empty_ring(struct rte_ring *ring)
{
    void *frame;

    while (ring && rte_ring_sc_dequeue(ring, &frame) == 0)
        rte_pktmbuf_free(frame);
}

void handoff_free_ring(struct rte_ring *ring)
{
    handoff_empty_ring(ring);
    memory_release(ring);
}

static bool connect_pair(struct worker *from, struct worker *to, const struct port *ports,
                         size_t port_count)
{
    to->inboxes[from->index] = handoff_make_ring(to->node);
    from->handoffs[to->index] = to->inboxes[from->index];
    for (size_t i = 0; i < port_count; i++) {
        if (ports[i].queues > 1 || ports[i].owner != to->index)
            continue;
        to->ports[i].from_others[from->index] = handoff_make_ring(to->node);
        from->ports[i].to_owner = to->ports[i].from_others[from->index];
        if (!from->ports[i].to_owner)
            return false;
    }
    return from->handoffs[to->index] != NULL;
}

bool handoff_connect(struct worker *const *workers, size_t worker_count, const struct port *ports,
                     size_t port_count)
{
    for (size_t from = 0; from < worker_count; from++) {
        for (size_t to = 0; to < worker_count; to++) {
            if (from != to && !connect_pair(workers[from], workers[to], ports, port_count))
                return false;
        }
    }
    return true;
}

void handoff_disconnect(struct worker *worker)
{
    for (size_t from = 0; from < worker->worker_count; from++) {
        handoff_free_ring(worker->inboxes[from]);
        for (size_t port = 0; port < worker->port_count; port++)
            handoff_free_ring(worker->ports[port].from_others[from]);
    }
}
