/* With very many connections or clients, a request spends most of its time waiting for memory. So
 * each frame is glanced at a little before its turn, and what it is likely to lead to is fetched
 * while earlier ones are served. Nothing here is trusted: a wrong guess costs only a fetch. */
#include "proxy/proxy.h"

_Static_assert(TCP_FORESIGHT_STEPS <= PROXY_FORESIGHT_STEPS &&
                   JUDGE_FORESIGHT_STEPS <= PROXY_FORESIGHT_STEPS,
               "every step is taken before the frame's turn");

/* IPv6, or a VLAN. */
OUT_OF_LINE FLATTENED static struct text
glance_at_unusual(const struct net *net, unsigned port, struct rte_mbuf *frame, struct flow *flow)
{
    struct packet packet;

    if (!net_peek_segment(net, port, frame, &packet) || !segment_read_flow(&packet, flow))
        return (struct text){0};
    return (struct text){(const char *)packet.payload, packet.length};
}

/* The segment with its header; or no bytes. */
static struct text glance_at(const struct net *net, unsigned port, struct rte_mbuf *frame,
                             struct flow *flow)
{
    const struct rte_ether_hdr *ethernet = rte_pktmbuf_mtod(frame, struct rte_ether_hdr *);
    const struct rte_ipv4_hdr *ip = (const void *)(ethernet + 1);
    const struct rte_tcp_hdr *tcp = (const void *)(ip + 1);
    const char *end = (const char *)ethernet + frame->data_len;

    if (UNLIKELY(end < (const char *)(tcp + 1) ||
                 ethernet->ether_type != htobe16(RTE_ETHER_TYPE_IPV4)))
        return glance_at_unusual(net, port, frame, flow);
    *flow = (struct flow){address_from_v4(ip->src_addr), address_from_v4(ip->dst_addr),
                          be16toh(tcp->src_port), be16toh(tcp->dst_port)};
    return text_between((const char *)tcp, end);
}

/* The payload, if it starts as a request does; else no bytes. */
static struct text likely_request(struct text segment)
{
    const size_t shortest = TEXT("GET / HTTP/1.0\r\n\r\n").length;
    size_t header_bytes = 4UL * (((const struct rte_tcp_hdr *)segment.bytes)->data_off >> 4);

    if (segment.length < header_bytes + shortest)
        return (struct text){0};

    struct text payload = text_skip(segment, header_bytes);
    bool has_capital = payload.bytes[0] >= 'A' && payload.bytes[0] <= 'Z';

    return has_capital && !text_starts_with(payload, TEXT("HTTP")) ? payload : (struct text){0};
}

bool proxy_needs_foresight(struct proxy *proxy)
{
    proxy->foresees_connections = tcp_stack_needs_foresight(&proxy->stack);
    proxy->foresees_clients = judge_needs_foresight(proxy->judge);
    return proxy->foresees_connections || proxy->foresees_clients;
}

OUT_OF_LINE FLATTENED void proxy_foresee(struct proxy *proxy, unsigned port, struct rte_mbuf *frame)
{
    struct flow flow;
    struct text segment = glance_at(proxy->stack.net, port, frame, &flow);

    if (proxy->foresees_clients)
        judge_foresee(proxy->judge, &flow.remote,
                      segment.length ? likely_request(segment) : segment);
    if (proxy->foresees_connections)
        tcp_stack_foresee(&proxy->stack, segment.length ? &flow : NULL);
}
