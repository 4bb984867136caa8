/* Frames that no connection of the far side would send. */
#include "net/neighbour.h"
#include "net/output.h"
#include "sim/siege.h"
#include "tcp/internal.h"

#define NEARLY 30000 /* within any window */

/* The far side owns none of these, so it ignores what comes back. */
static void make_stranger(struct sim *sim, struct flow *flow, struct path *path)
{
    uint32_t number = FIRST_PEST_ADDRESS + (uint32_t)random_below(&sim->random, 50000);

    rig_client_way(sim->rig, number, sim_chance(sim, 50), flow, path);
    flow->local_port = (uint16_t)(1024 + random_below(&sim->random, 60000));
}

static void send_as_stranger(struct sim *sim, uint8_t flags)
{
    struct segment segment = {
        .seq = (uint32_t)random_next(&sim->random),
        .ack = (uint32_t)random_next(&sim->random),
        .window = UINT16_MAX,
        .flags = flags,
        .syn = {1460, 7, true},
    };
    struct flow flow;
    struct path path;

    make_stranger(sim, &flow, &path);
    tcp_send_header(&sim->rig->stack, &flow, &path, &segment);
}

void flood_syn(struct sim *sim)
{
    send_as_stranger(sim, TCP_SYN);
}

void flood_ack(struct sim *sim)
{
    send_as_stranger(sim, TCP_ACK);
}

void flood_reset(struct sim *sim)
{
    struct tcp_stack *stack = &sim->rig->stack;
    const struct tcp *tcp =
        tcp_stack_slot(stack, (uint32_t)random_below(&sim->random, stack->slots_touched + 1));

    if (!tcp || !tcp->was_established) {
        send_as_stranger(sim, TCP_RST);
        return;
    }

    uint32_t seq = tcp->send_next + 1 + (uint32_t)random_below(&sim->random, NEARLY);

    tcp_send_header(stack, &tcp->flow, &tcp->path, &(struct segment){.seq = seq, .flags = TCP_RST});
}

void flood_neighbour(struct sim *sim)
{
    const struct link *link = &sim->rig->topology.links[RIG_OUTSIDE];
    struct flow flow;
    struct path path;

    make_stranger(sim, &flow, &path);
    if (address_is_v4(&flow.local))
        arp_request(&sim->rig->net, link, &flow.local, &flow.remote);
    else
        ndp_solicit(&sim->rig->net, link, &flow.local, &flow.remote);
}

void forge_byte(struct sim *sim, const struct tcp *tcp, uint32_t seq)
{
    struct net *net = &sim->rig->net;
    struct segment segment = {
        .seq = seq, .ack = tcp->receive_next, .window = 512, .flags = TCP_ACK, .length = 1};
    struct envelope envelope = {
        .source = &tcp->flow.local, .destination = &tcp->flow.remote, .protocol = IPPROTO_TCP};
    struct rte_mbuf *mbuf = net_address(net, &tcp->path, &envelope) ? net_allocate(net) : NULL;

    if (!mbuf)
        return;

    uint8_t *payload = rte_pktmbuf_mtod(mbuf, uint8_t *);
    size_t header_bytes = segment_header_bytes(&segment);

    *payload = '\n';
    segment_write(&segment, &tcp->flow, payload - header_bytes);
    net_send_ip(net, &envelope, mbuf, payload - header_bytes, header_bytes + 1);
    network_collect(sim);
}
