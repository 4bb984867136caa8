#include <netinet/icmp6.h>
#include <rte_tcp.h>

#include "net/checksum.h"
#include "net/icmp.h"
#include "net/neighbour.h"

#define MAX_EXTENSION_HEADERS 4
#define VLAN_ID_MASK          0x0fff

static const struct link *find_link(const struct net *net, unsigned port, uint16_t vlan)
{
    const struct topology *topology = net->topology;

    if (LIKELY(!vlan))
        return topology->untagged[port];
    for (size_t i = 0; i < topology->link_count; i++) {
        if (topology->links[i].device.port == port && topology->links[i].vlan == vlan)
            return &topology->links[i];
    }
    return NULL;
}

static void skip_header(struct packet *packet, size_t bytes)
{
    packet->payload += bytes;
    packet->length -= bytes;
}

/* In a frame more bytes follow, so one load does it. */
static mac_word read_mac(const void *mac)
{
    mac_word word;

    memcpy(&word, mac, sizeof word);
    return word & htole64(0xffffffffffff);
}

static enum drop read_ethernet(const struct net *net, unsigned port, struct packet *packet,
                               uint16_t *ether_type)
{
    const struct rte_mbuf *mbuf = packet->mbuf;
    const struct rte_ether_hdr *ethernet = rte_pktmbuf_mtod(mbuf, struct rte_ether_hdr *);
    uint16_t tag = mbuf->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED ? mbuf->vlan_tci : 0;

    if (UNLIKELY(mbuf->nb_segs != 1))
        return DROP_FRAME_OVERSIZE;
    if (UNLIKELY(mbuf->data_len < sizeof *ethernet + sizeof(struct rte_vlan_hdr)))
        return DROP_FRAME_TRUNCATED;
    packet->sender = &ethernet->src_addr;
    packet->payload = (uint8_t *)(ethernet + 1);
    packet->length = mbuf->data_len - sizeof *ethernet;
    *ether_type = be16toh(ethernet->ether_type);

    if (*ether_type == RTE_ETHER_TYPE_VLAN && !tag) {
        const struct rte_vlan_hdr *vlan = (const void *)packet->payload;

        tag = be16toh(vlan->vlan_tci);
        *ether_type = be16toh(vlan->eth_proto);
        skip_header(packet, sizeof *vlan);
    }
    packet->link = find_link(net, port, tag & VLAN_ID_MASK);
    if (UNLIKELY(!packet->link))
        return DROP_UNKNOWN_VLAN;
    if (UNLIKELY(read_mac(&ethernet->dst_addr) != packet->link->mac) &&
        !rte_is_multicast_ether_addr(&ethernet->dst_addr))
        return DROP_FOREIGN_MAC;
    return DROP_NONE;
}

/* Cuts the frame's padding off. A kernel that merges segments hands over more than an MTU. */
static enum drop set_ip_length(struct packet *packet, size_t length)
{
    if (UNLIKELY(length > CONFIG_MAX_MTU))
        return DROP_FRAME_OVERSIZE;
    if (UNLIKELY(length > packet->length))
        return DROP_FRAME_TRUNCATED;
    packet->length = (uint16_t)length;
    return DROP_NONE;
}

static bool device_vouches_for_ip(const struct rte_mbuf *mbuf)
{
    return (mbuf->ol_flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD;
}

static bool ip_checksum_holds(const struct rte_mbuf *mbuf, const void *header, size_t header_bytes)
{
    if (LIKELY(header_bytes == sizeof(struct rte_ipv4_hdr)))
        return checksum_verifies(checksum_sum_words(header, 5)) || device_vouches_for_ip(mbuf);
    return checksum_verifies(checksum_sum(header, header_bytes)) || device_vouches_for_ip(mbuf);
}

static bool is_fragment(const struct rte_ipv4_hdr *ip)
{
    return ip->fragment_offset & htobe16(RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK);
}

/* RFC 1122 section 3.2.1.3 */
static bool is_martian(const struct rte_ipv4_hdr *ip)
{
    uint8_t first_octet = (uint8_t)(be32toh(ip->src_addr) >> 24);

    return first_octet == 0 || first_octet == IN_LOOPBACKNET || first_octet >= 224;
}

static void take_ipv4_fields(struct packet *packet, const struct rte_ipv4_hdr *ip)
{
    packet->is_v4 = true;
    packet->source = address_from_v4(ip->src_addr);
    packet->destination = address_from_v4(ip->dst_addr);
    packet->protocol = ip->next_proto_id;
    packet->hop_limit = ip->time_to_live;
}

static enum drop read_ipv4_of(struct packet *packet, size_t header_bytes)
{
    const struct rte_ipv4_hdr *ip = (const void *)packet->payload;
    size_t length = be16toh(ip->total_length);

    if (UNLIKELY(header_bytes > length))
        return DROP_IP_MALFORMED;

    enum drop drop = set_ip_length(packet, length);

    if (UNLIKELY(drop))
        return drop;
    if (UNLIKELY(!ip_checksum_holds(packet->mbuf, ip, header_bytes)))
        return DROP_IP_CHECKSUM;
    if (UNLIKELY(is_fragment(ip)))
        return DROP_IP_FRAGMENT;

    take_ipv4_fields(packet, ip);
    skip_header(packet, header_bytes);
    return UNLIKELY(is_martian(ip)) ? DROP_MARTIAN_SOURCE : DROP_NONE;
}

static enum drop read_ipv4(struct packet *packet)
{
    const struct rte_ipv4_hdr *ip = (const void *)packet->payload;

    if (UNLIKELY(packet->length < sizeof *ip))
        return DROP_FRAME_TRUNCATED;
    if (LIKELY(ip->version_ihl == RTE_IPV4_VHL_DEF))
        return read_ipv4_of(packet, sizeof *ip);
    if (ip->version_ihl >> 4 != 4 || rte_ipv4_hdr_len(ip) < sizeof *ip)
        return DROP_IP_MALFORMED;
    return read_ipv4_of(packet, rte_ipv4_hdr_len(ip));
}

static enum drop skip_extension_headers(struct packet *packet)
{
    for (int i = 0; packet->protocol == IPPROTO_HOPOPTS || packet->protocol == IPPROTO_DSTOPTS;
         i++) {
        size_t bytes = packet->length >= 2 ? (packet->payload[1] + 1U) * 8 : SIZE_MAX;

        if (i == MAX_EXTENSION_HEADERS || bytes > packet->length)
            return DROP_IP_MALFORMED;
        packet->protocol = packet->payload[0];
        skip_header(packet, bytes);
    }
    return packet->protocol == IPPROTO_FRAGMENT ? DROP_IP_FRAGMENT : DROP_NONE;
}

/* RFC 4862 section 5.4.2: a host that wants an address asks for it from the unspecified one. */
static bool is_address_probe(const struct packet *packet)
{
    return address_equal(&packet->source, &(struct address){0}) &&
           packet->protocol == IPPROTO_ICMPV6 && packet->length &&
           packet->payload[0] == ND_NEIGHBOR_SOLICIT;
}

static enum drop read_ipv6(struct packet *packet)
{
    const struct rte_ipv6_hdr *ip = (const void *)packet->payload;

    if (UNLIKELY(packet->length < sizeof *ip))
        return DROP_FRAME_TRUNCATED;
    if (UNLIKELY(be32toh(ip->vtc_flow) >> 28 != 6))
        return DROP_IP_MALFORMED;

    enum drop drop = set_ip_length(packet, sizeof *ip + be16toh(ip->payload_len));

    if (UNLIKELY(drop))
        return drop;
    packet->is_v4 = false;
    memcpy(&packet->source, &ip->src_addr, sizeof packet->source);
    memcpy(&packet->destination, &ip->dst_addr, sizeof packet->destination);
    packet->protocol = ip->proto;
    packet->hop_limit = ip->hop_limits;
    skip_header(packet, sizeof *ip);

    /* ::/64 holds the loopback and IPv4-mapped addresses; the latter would pass for IPv4 clients.
     */
    if (UNLIKELY(packet->source.halves[0] == 0 || !address_is_unicast(&packet->source)) &&
        !is_address_probe(packet))
        return DROP_MARTIAN_SOURCE;
    if (UNLIKELY(packet->destination.halves[0] == 0))
        return DROP_FOREIGN_ADDRESS;
    return skip_extension_headers(packet);
}

static enum drop dispatch(struct net *net, uint16_t ether_type, struct packet *packet,
                          struct path_error *error, enum net_delivery *delivery)
{
    bool is_v4 = ether_type == RTE_ETHER_TYPE_IPV4;

    if (UNLIKELY(!is_v4 && ether_type != RTE_ETHER_TYPE_IPV6))
        return ether_type == RTE_ETHER_TYPE_ARP ? arp_input(net, packet) : DROP_UNKNOWN_ETHERTYPE;

    enum drop drop = is_v4 ? read_ipv4(packet) : read_ipv6(packet);

    if (UNLIKELY(drop))
        return drop;
    if (LIKELY(packet->protocol == IPPROTO_TCP)) {
        *delivery = NET_SEGMENT;
        return DROP_NONE;
    }
    if (packet->protocol == (is_v4 ? IPPROTO_ICMP : IPPROTO_ICMPV6))
        return icmp_input(net, packet, error, delivery);
    return DROP_UNKNOWN_PROTOCOL;
}

const struct rte_ipv4_hdr *net_peek_usual(const struct net *net, unsigned port,
                                          const struct rte_mbuf *mbuf)
{
    const size_t least = sizeof(struct rte_ipv4_hdr) + sizeof(struct rte_tcp_hdr);
    const struct link *link = net->topology->untagged[port];
    const struct rte_ether_hdr *ethernet = rte_pktmbuf_mtod(mbuf, struct rte_ether_hdr *);
    const struct rte_ipv4_hdr *ip = (const void *)(ethernet + 1);
    size_t frame_bytes = mbuf->data_len;

    if (UNLIKELY(!link || mbuf->nb_segs != 1 || mbuf->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED ||
                 frame_bytes < sizeof *ethernet + least))
        return NULL;
    if (UNLIKELY(ethernet->ether_type != htobe16(RTE_ETHER_TYPE_IPV4) ||
                 read_mac(&ethernet->dst_addr) != link->mac))
        return NULL;
    if (UNLIKELY(ip->version_ihl != RTE_IPV4_VHL_DEF || ip->next_proto_id != IPPROTO_TCP ||
                 is_fragment(ip)))
        return NULL;

    size_t length = be16toh(ip->total_length);

    if (UNLIKELY(length < least || length > CONFIG_MAX_MTU ||
                 sizeof *ethernet + length > frame_bytes))
        return NULL;
    return LIKELY(ip_checksum_holds(mbuf, ip, sizeof *ip)) ? ip : NULL;
}

bool net_read_usual(const struct net *net, unsigned port, struct rte_mbuf *mbuf,
                    const struct rte_ipv4_hdr *ip, struct packet *packet)
{
    take_ipv4_fields(packet, ip);
    packet->protocol = IPPROTO_TCP;
    packet->mbuf = mbuf;
    packet->link = net->topology->untagged[port];
    packet->sender = &((const struct rte_ether_hdr *)ip)[-1].src_addr;
    packet->payload = (uint8_t *)(ip + 1);
    packet->length = be16toh(ip->total_length) - sizeof *ip;
    return !is_martian(ip) && net_can_answer(packet);
}

bool net_peek_segment(const struct net *net, unsigned port, struct rte_mbuf *mbuf,
                      struct packet *packet)
{
    uint16_t ether_type;

    packet->mbuf = mbuf;
    if (UNLIKELY(read_ethernet(net, port, packet, &ether_type)))
        return false;
    if (LIKELY(ether_type == RTE_ETHER_TYPE_IPV4))
        return !read_ipv4(packet) && packet->protocol == IPPROTO_TCP;
    return ether_type == RTE_ETHER_TYPE_IPV6 && !read_ipv6(packet) &&
           packet->protocol == IPPROTO_TCP;
}

enum net_delivery net_input(struct net *net, unsigned port, struct rte_mbuf *mbuf,
                            struct packet *packet, struct path_error *error)
{
    enum net_delivery delivery = NET_CONSUMED;
    uint16_t ether_type;

    packet->mbuf = mbuf;

    enum drop drop = read_ethernet(net, port, packet, &ether_type);

    if (LIKELY(!drop) && !net_can_answer(packet))
        drop = DROP_MARTIAN_SOURCE;
    if (LIKELY(!drop))
        drop = dispatch(net, ether_type, packet, error, &delivery);
    if (UNLIKELY(drop))
        net_count_drop(net, drop);
    if (delivery == NET_CONSUMED)
        rte_pktmbuf_free(mbuf);
    return delivery;
}

static uint16_t checksum_field(const struct packet *packet)
{
    size_t offset = packet->protocol == IPPROTO_TCP ? 16 : 2;
    uint16_t field;

    memcpy(&field, packet->payload + offset, sizeof field);
    return field;
}

/* The payload must be at least as long as its protocol's header. */
enum drop net_verify_checksum(const struct packet *packet)
{
    if (packet->protocol == IPPROTO_TCP && net_device_has_verified(packet->mbuf))
        return DROP_NONE;

    uint64_t pseudo_header = 0;

    if (packet->protocol != IPPROTO_ICMP)
        pseudo_header = checksum_pseudo_header(
            checksum_addresses(&packet->source, &packet->destination, packet->is_v4),
            packet->protocol, packet->length);
    if (LIKELY(checksum_finish(pseudo_header + checksum_sum(packet->payload, packet->length)) == 0))
        return DROP_NONE;

    /* A sender that counts on offload leaves the pseudo-header's sum, and a veth passes that on. */
    if (pseudo_header && checksum_field(packet) == checksum_fold(pseudo_header))
        return DROP_CHECKSUM_UNFINISHED;
    return DROP_CHECKSUM_BAD;
}
