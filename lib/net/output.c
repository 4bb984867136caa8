#include "net/output.h"

#include <rte_ip.h>
#include <rte_tcp.h>

#include "net/checksum.h"

#define ICMP_CHECKSUM_OFFSET 2

bool net_address(const struct net *net, const struct path *path, struct envelope *envelope)
{
    const struct topology *topology = net->topology;
    mac_word resolved = 0;

    if (path->neighbour != NO_NEIGHBOUR)
        resolved =
            atomic_load_explicit(&topology->neighbours[path->neighbour].mac, memory_order_relaxed);
    envelope->link = &topology->links[path->link];
    envelope->hop_limit = NET_HOP_LIMIT;
    envelope->next_hop = resolved ? resolved : path->heard_from;
    return envelope->next_hop != 0;
}

struct rte_mbuf *net_allocate(struct net *net)
{
    struct rte_mbuf *mbuf = rte_pktmbuf_alloc(net->buffers.pool);

    if (UNLIKELY(!mbuf))
        net_count_drop(net, DROP_NO_BUFFER);
    return mbuf;
}

RARE static void drop_frame(struct net *net, struct rte_mbuf *mbuf)
{
    net_count_drop(net, DROP_TRANSMIT_FULL);
    rte_pktmbuf_free(mbuf);
}

/* Returns where the frame starts. Each write spills two bytes into the field after it. */
static uint8_t *write_ethernet(const struct link *link, mac_word next_hop, uint16_t ether_type,
                               uint8_t *payload)
{
    uint8_t *type = payload - sizeof ether_type;
    uint8_t *tag = link->vlan ? type - sizeof(struct rte_vlan_hdr) : type;
    uint8_t *start = tag - 2UL * RTE_ETHER_ADDR_LEN;

    memcpy(start, &next_hop, sizeof next_hop);
    memcpy(start + RTE_ETHER_ADDR_LEN, &link->mac, sizeof link->mac);
    if (link->vlan)
        memcpy(tag, &(uint32_t){htobe32((uint32_t)RTE_ETHER_TYPE_VLAN << 16 | link->vlan)},
               sizeof(uint32_t));
    memcpy(type, &(uint16_t){htobe16(ether_type)}, sizeof ether_type);
    return start;
}

void net_send_frame(struct net *net, const struct link *link, mac_word next_hop,
                    uint16_t ether_type, struct rte_mbuf *mbuf, uint8_t *payload, size_t length)
{
    struct outbox *outbox = &net->outboxes[link->device.port];
    unsigned count = outbox->count;

    if (UNLIKELY(count == OUTBOX_FRAMES)) {
        drop_frame(net, mbuf);
        return;
    }

    uint8_t *start = write_ethernet(link, next_hop, ether_type, payload);
    uint16_t frame_bytes = (uint16_t)(payload + length - start);

    mbuf->data_off = (uint16_t)(start - (uint8_t *)mbuf->buf_addr);
    mbuf->data_len = frame_bytes;
    mbuf->pkt_len = frame_bytes;
    outbox->frames[count] = mbuf;
    outbox->count = count + 1;
}

/* A device that finishes the checksum starts from the pseudo-header's sum. */
static void write_payload_checksum(uint8_t protocol, uint64_t addresses, uint8_t *payload,
                                   size_t length, bool offloaded)
{
    size_t offset =
        protocol == IPPROTO_TCP ? offsetof(struct rte_tcp_hdr, cksum) : ICMP_CHECKSUM_OFFSET;
    uint64_t sum = protocol == IPPROTO_ICMP
                       ? 0
                       : checksum_pseudo_header(addresses, protocol, (uint16_t)length);
    uint16_t field =
        offloaded ? checksum_fold(sum) : checksum_finish(sum + checksum_sum(payload, length));

    memcpy(payload + offset, &field, sizeof field);
}

static void write_ipv4(const struct envelope *envelope, uint8_t *start, size_t length,
                       bool offloaded)
{
    struct rte_ipv4_hdr *ip = (void *)start;
    uint32_t source = envelope->source->words[3];
    uint32_t destination = envelope->destination->words[3];

    /* RFC 6864 section 4.1: a datagram that may not be fragmented needs no identification. */
    uint32_t first = htobe32((uint32_t)RTE_IPV4_VHL_DEF << 24 | (uint32_t)(sizeof *ip + length));
    uint32_t second = htobe32(RTE_IPV4_HDR_DF_FLAG);
    uint32_t third =
        htobe32((uint32_t)envelope->hop_limit << 24 | (uint32_t)envelope->protocol << 16);

    memcpy(start, &first, sizeof first);
    memcpy(start + sizeof first, &second, sizeof second);
    memcpy(start + 2 * sizeof first, &third, sizeof third);
    ip->src_addr = source;
    ip->dst_addr = destination;
    if (!offloaded)
        ip->hdr_checksum = checksum_finish((uint64_t)first + second + third + source + destination);
}

static void write_ipv6(const struct envelope *envelope, uint8_t *start, size_t length)
{
    struct rte_ipv6_hdr *ip = (void *)start;

    ip->vtc_flow = htobe32(6U << 28);
    ip->payload_len = htobe16((uint16_t)length);
    ip->proto = envelope->protocol;
    ip->hop_limits = envelope->hop_limit;
    memcpy(&ip->src_addr, envelope->source, sizeof *envelope->source);
    memcpy(&ip->dst_addr, envelope->destination, sizeof *envelope->destination);
}

/* Compiled once for each family. */
static inline __attribute__((always_inline)) void send_ip(struct net *net,
                                                          const struct envelope *envelope,
                                                          struct rte_mbuf *mbuf, uint8_t *payload,
                                                          size_t length, bool is_v4)
{
    const struct link *link = envelope->link;
    size_t header_bytes = is_v4 ? sizeof(struct rte_ipv4_hdr) : sizeof(struct rte_ipv6_hdr);
    uint64_t addresses = checksum_addresses(envelope->source, envelope->destination, is_v4);
    bool offload_tcp = link->device.finishes_tcp_checksums && envelope->protocol == IPPROTO_TCP;
    bool offload_ip = link->device.finishes_ip_checksums && is_v4;

    if (is_v4)
        write_ipv4(envelope, payload - header_bytes, length, offload_ip);
    else
        write_ipv6(envelope, payload - header_bytes, length);
    mbuf->ol_flags = 0;
    if (offload_tcp || offload_ip) {
        size_t ethernet_bytes =
            sizeof(struct rte_ether_hdr) + (link->vlan ? sizeof(struct rte_vlan_hdr) : 0);

        mbuf->ol_flags = (is_v4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6) |
                         (offload_ip ? RTE_MBUF_F_TX_IP_CKSUM : 0) |
                         (offload_tcp ? RTE_MBUF_F_TX_TCP_CKSUM : 0);
        mbuf->tx_offload = rte_mbuf_tx_offload(ethernet_bytes, header_bytes, 0, 0, 0, 0, 0);
    }
    write_payload_checksum(envelope->protocol, addresses, payload, length, offload_tcp);
    net_send_frame(net, link, envelope->next_hop, is_v4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6,
                   mbuf, payload - header_bytes, header_bytes + length);
}

void net_send_ip(struct net *net, const struct envelope *envelope, struct rte_mbuf *mbuf,
                 uint8_t *payload, size_t length)
{
    if (address_is_v4(envelope->destination))
        send_ip(net, envelope, mbuf, payload, length, true);
    else
        send_ip(net, envelope, mbuf, payload, length, false);
}
