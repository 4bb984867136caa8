#include "net/output.h"

#include <rte_ip.h>
#include <rte_tcp.h>

#include "net/checksum.h"

#define ICMP_CHECKSUM_OFFSET 2

bool net_address(const struct net *net, const struct path *path, struct envelope *envelope)
{
    const struct topology *topology = net->topology;

    envelope->link = &topology->links[path->link];
    envelope->hop_limit = NET_HOP_LIMIT;
    if (path->neighbour != NO_NEIGHBOUR) {
        uint64_t mac =
            atomic_load_explicit(&topology->neighbours[path->neighbour].mac, memory_order_relaxed);

        if (LIKELY(mac)) {
            memcpy(&envelope->next_hop, &mac, sizeof envelope->next_hop);
            return true;
        }
    }
    envelope->next_hop = path->heard_from;
    return !rte_is_zero_ether_addr(&path->heard_from);
}

struct rte_mbuf *net_allocate(struct net *net)
{
    struct rte_mbuf *mbuf = rte_pktmbuf_alloc(net->buffers.pool);

    if (UNLIKELY(!mbuf))
        net_count_drop(net, DROP_NO_BUFFER);
    return mbuf;
}

static size_t ethernet_bytes(const struct link *link)
{
    return sizeof(struct rte_ether_hdr) + (link->vlan ? sizeof(struct rte_vlan_hdr) : 0);
}

void net_send_frame(struct net *net, const struct link *link, const struct rte_ether_addr *next_hop,
                    uint16_t ether_type, struct rte_mbuf *mbuf, uint8_t *payload, size_t length)
{
    struct outbox *outbox = &net->outboxes[link->device.port];
    struct rte_ether_hdr *ethernet = (void *)(payload - ethernet_bytes(link));

    if (UNLIKELY(outbox->count == OUTBOX_FRAMES)) {
        net_count_drop(net, DROP_TRANSMIT_FULL);
        rte_pktmbuf_free(mbuf);
        return;
    }
    memcpy(&ethernet->dst_addr, next_hop, sizeof *next_hop);
    memcpy(&ethernet->src_addr, &link->device.mac, sizeof link->device.mac);
    ethernet->ether_type = htobe16(link->vlan ? RTE_ETHER_TYPE_VLAN : ether_type);
    if (link->vlan)
        *(struct rte_vlan_hdr *)(ethernet + 1) =
            (struct rte_vlan_hdr){htobe16(link->vlan), htobe16(ether_type)};

    mbuf->data_off = (uint16_t)((char *)ethernet - (char *)mbuf->buf_addr);
    mbuf->data_len = (uint16_t)(ethernet_bytes(link) + length);
    mbuf->pkt_len = mbuf->data_len;
    outbox->frames[outbox->count++] = mbuf;
}

static void write_payload_checksum(const struct envelope *envelope, uint8_t *payload, size_t length,
                                   bool offloaded)
{
    bool is_tcp = envelope->protocol == IPPROTO_TCP;
    uint64_t sum = 0;
    uint16_t field;

    if (envelope->protocol != IPPROTO_ICMP)
        sum = checksum_pseudo_header(envelope->source, envelope->destination, envelope->protocol,
                                     (uint16_t)length);
    field = offloaded ? checksum_fold(sum) : checksum_finish(sum + checksum_sum(payload, length));
    memcpy(payload + (is_tcp ? offsetof(struct rte_tcp_hdr, cksum) : ICMP_CHECKSUM_OFFSET), &field,
           sizeof field);
}

static void write_ipv4(const struct envelope *envelope, uint8_t *start, size_t length,
                       bool offloaded)
{
    /* RFC 6864 section 4.1: a datagram that may not be fragmented needs no identification. */
    uint32_t words[5] = {
        htobe32((uint32_t)RTE_IPV4_VHL_DEF << 24 | (uint32_t)(sizeof words + length)),
        htobe32(RTE_IPV4_HDR_DF_FLAG),
        htobe32((uint32_t)envelope->hop_limit << 24 | (uint32_t)envelope->protocol << 16),
        envelope->source->words[3],
        envelope->destination->words[3],
    };
    uint16_t checksum = offloaded ? 0 : checksum_finish(checksum_sum_words(words, COUNT_OF(words)));

    words[2] |= htobe32(be16toh(checksum));
    for (size_t i = 0; i < COUNT_OF(words); i++)
        memcpy(start + i * sizeof words[i], &words[i], sizeof words[i]);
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

void net_send_ip(struct net *net, const struct envelope *envelope, struct rte_mbuf *mbuf,
                 uint8_t *payload, size_t length)
{
    const struct link *link = envelope->link;
    bool is_v4 = address_is_v4(envelope->destination);
    size_t header_bytes = is_v4 ? sizeof(struct rte_ipv4_hdr) : sizeof(struct rte_ipv6_hdr);
    bool offload_tcp = link->device.finishes_tcp_checksums && envelope->protocol == IPPROTO_TCP;
    bool offload_ip = link->device.finishes_ip_checksums && is_v4;

    write_payload_checksum(envelope, payload, length, offload_tcp);
    if (is_v4)
        write_ipv4(envelope, payload - header_bytes, length, offload_ip);
    else
        write_ipv6(envelope, payload - header_bytes, length);

    mbuf->ol_flags = 0;
    if (offload_tcp || offload_ip) {
        mbuf->ol_flags = (is_v4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6) |
                         (offload_ip ? RTE_MBUF_F_TX_IP_CKSUM : 0) |
                         (offload_tcp ? RTE_MBUF_F_TX_TCP_CKSUM : 0);
        mbuf->tx_offload = rte_mbuf_tx_offload(ethernet_bytes(link), header_bytes, 0, 0, 0, 0, 0);
    }
    net_send_frame(net, link, &envelope->next_hop,
                   is_v4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6, mbuf, payload - header_bytes,
                   header_bytes + length);
}
