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
    struct rte_mbuf *mbuf = buffers_take(&net->buffers);

    if (UNLIKELY(!mbuf))
        net_count_drop(net, DROP_NO_BUFFER);
    return mbuf;
}

RARE static void drop_frame(struct net *net, struct rte_mbuf *mbuf)
{
    net_count_drop(net, DROP_TRANSMIT_FULL);
    rte_pktmbuf_free(mbuf);
}

/* Returns where the frame starts. Each address spills two bytes into the field after it. */
static uint8_t *write_ethernet(const struct link *link, mac_word next_hop, uint16_t ether_type,
                               uint8_t *payload)
{
    mac_word own = link->mac;
    uint16_t vlan = link->vlan;
    uint8_t *start = payload - sizeof(struct rte_ether_hdr);

    if (UNLIKELY(vlan)) {
        start -= sizeof(struct rte_vlan_hdr);
        own |= htole64((uint64_t)rte_bswap16(RTE_ETHER_TYPE_VLAN) << 48);
        memcpy(payload - sizeof(struct rte_vlan_hdr), &(uint16_t){htobe16(vlan)}, sizeof vlan);
    }
    memcpy(start, &next_hop, sizeof next_hop);
    memcpy(start + RTE_ETHER_ADDR_LEN, &own, sizeof own);
    memcpy(payload - sizeof ether_type, &(uint16_t){htobe16(ether_type)}, sizeof ether_type);
    return start;
}

/* False, with the mbuf freed, if the outbox is full. */
static bool queue_frame(struct net *net, const struct link *link, struct rte_mbuf *mbuf)
{
    struct outbox *outbox = &net->outboxes[link->device.port];
    unsigned count = outbox->count;

    if (UNLIKELY(count == OUTBOX_FRAMES)) {
        drop_frame(net, mbuf);
        return false;
    }
    outbox->frames[count] = mbuf;
    outbox->count = count + 1;
    return true;
}

static void set_extent(struct rte_mbuf *mbuf, const uint8_t *start, const uint8_t *end)
{
    mbuf->data_off = (uint16_t)(start - (uint8_t *)mbuf->buf_addr);
    mbuf->data_len = (uint16_t)(end - start);
    mbuf->pkt_len = (uint32_t)(end - start);
}

void net_send_frame(struct net *net, const struct link *link, mac_word next_hop,
                    uint16_t ether_type, struct rte_mbuf *mbuf, uint8_t *payload, size_t length)
{
    if (queue_frame(net, link, mbuf))
        set_extent(mbuf, write_ethernet(link, next_hop, ether_type, payload), payload + length);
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

static void ask_for_offloads(struct rte_mbuf *mbuf, const struct link *link, size_t header_bytes,
                             uint64_t offloads)
{
    size_t ethernet_bytes =
        sizeof(struct rte_ether_hdr) + (link->vlan ? sizeof(struct rte_vlan_hdr) : 0);

    mbuf->ol_flags = offloads;
    mbuf->tx_offload = rte_mbuf_tx_offload(ethernet_bytes, header_bytes, 0, 0, 0, 0, 0);
}

/* Compiled once for each family. The payload is summed last, when little else is left to keep. */
static inline __attribute__((always_inline)) void send_ip(struct net *net,
                                                          const struct envelope *envelope,
                                                          struct rte_mbuf *mbuf, uint8_t *payload,
                                                          size_t length, bool is_v4)
{
    const struct link *link = envelope->link;
    size_t header_bytes = is_v4 ? sizeof(struct rte_ipv4_hdr) : sizeof(struct rte_ipv6_hdr);
    uint8_t *header = payload - header_bytes;
    uint16_t ether_type = is_v4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6;

    if (!queue_frame(net, link, mbuf))
        return;
    set_extent(mbuf, write_ethernet(link, envelope->next_hop, ether_type, header),
               payload + length);

    uint64_t addresses = checksum_addresses(envelope->source, envelope->destination, is_v4);
    bool offload_ip = is_v4 && link->device.finishes_ip_checksums;
    bool offload_tcp = envelope->protocol == IPPROTO_TCP && link->device.finishes_tcp_checksums;

    if (is_v4)
        write_ipv4(envelope, header, length, offload_ip);
    else
        write_ipv6(envelope, header, length);
    if (offload_tcp || offload_ip)
        ask_for_offloads(mbuf, link, header_bytes,
                         (is_v4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6) |
                             (offload_ip ? RTE_MBUF_F_TX_IP_CKSUM : 0) |
                             (offload_tcp ? RTE_MBUF_F_TX_TCP_CKSUM : 0));
    else
        mbuf->ol_flags = 0;
    write_payload_checksum(envelope->protocol, addresses, payload, length, offload_tcp);
}

void net_send_ip(struct net *net, const struct envelope *envelope, struct rte_mbuf *mbuf,
                 uint8_t *payload, size_t length)
{
    if (LIKELY(address_is_v4(envelope->destination)))
        send_ip(net, envelope, mbuf, payload, length, true);
    else
        send_ip(net, envelope, mbuf, payload, length, false);
}
