#include "net/icmp.h"

#include <netinet/icmp6.h>
#include <rte_ip.h>
#include <rte_tcp.h>

#include "net/neighbour.h"
#include "net/output.h"

enum {
    ICMP4_ECHO_REPLY = 0,
    ICMP4_UNREACHABLE = 3,
    ICMP4_ECHO_REQUEST = 8,
    ICMP4_CODE_TOO_BIG = 4,
};

#define QUOTED_TCP_BYTES 8 /* RFC 792: the ports and the sequence number */

struct icmp_header {
    uint8_t type;
    uint8_t code;
    uint16_t checksum;
    uint32_t value;
};

static enum drop answer_ping(struct net *net, const struct packet *packet, uint8_t reply_type)
{
    struct path path =
        topology_path_back(net->topology, packet->link, &packet->source, packet->sender);
    struct envelope envelope = {
        .source = &packet->destination,
        .destination = &packet->source,
        .protocol = packet->protocol,
    };
    struct icmp_header header = {.type = reply_type};

    if (!net_may_reply(net) || !net_address(net, &path, &envelope))
        return DROP_REPLY_RATE;

    struct rte_mbuf *mbuf = net_allocate(net);

    if (mbuf) {
        uint8_t *reply = rte_pktmbuf_mtod(mbuf, uint8_t *);

        memcpy(reply, packet->payload, packet->length);
        memcpy(reply, &header, offsetof(struct icmp_header, value));
        net_send_ip(net, &envelope, mbuf, reply, packet->length);
    }
    return DROP_NONE;
}

/* Returns the length of the quoted IP header, or 0 if it is not that of a TCP segment. */
static size_t read_quoted_ip(const uint8_t *quote, size_t length, bool is_v4, struct flow *flow)
{
    const struct rte_ipv4_hdr *v4 = (const void *)quote;
    const struct rte_ipv6_hdr *v6 = (const void *)quote;

    if (is_v4 && length >= sizeof *v4 && v4->next_proto_id == IPPROTO_TCP) {
        flow->local = address_from_v4(v4->src_addr);
        flow->remote = address_from_v4(v4->dst_addr);
        return rte_ipv4_hdr_len(v4) >= sizeof *v4 ? rte_ipv4_hdr_len(v4) : 0;
    }
    if (!is_v4 && length >= sizeof *v6 && v6->proto == IPPROTO_TCP) {
        memcpy(&flow->local, &v6->src_addr, sizeof flow->local);
        memcpy(&flow->remote, &v6->dst_addr, sizeof flow->remote);
        return sizeof *v6;
    }
    return 0;
}

static enum drop read_error(const struct packet *packet, struct path_error *error)
{
    const uint8_t *quote = packet->payload + sizeof(struct icmp_header);
    size_t length = packet->length - sizeof(struct icmp_header);
    size_t ip_bytes = read_quoted_ip(quote, length, packet->protocol == IPPROTO_ICMP, &error->flow);
    struct rte_tcp_hdr tcp;

    if (!ip_bytes || length < ip_bytes + QUOTED_TCP_BYTES ||
        !address_equal(&error->flow.local, &packet->destination))
        return DROP_ICMP_MALFORMED;
    memcpy(&tcp, quote + ip_bytes, QUOTED_TCP_BYTES);
    error->flow.local_port = be16toh(tcp.src_port);
    error->flow.remote_port = be16toh(tcp.dst_port);
    error->seq = be32toh(tcp.sent_seq);
    return DROP_NONE;
}

enum drop icmp_input(struct net *net, const struct packet *packet, struct path_error *error,
                     enum net_delivery *delivery)
{
    bool is_v4 = packet->protocol == IPPROTO_ICMP;
    struct icmp_header header;

    if (packet->length < sizeof header)
        return DROP_ICMP_MALFORMED;
    memcpy(&header, packet->payload, sizeof header);

    enum drop drop = net_verify_checksum(packet);

    if (drop)
        return drop;
    if (!is_v4 && (header.type == ND_NEIGHBOR_SOLICIT || header.type == ND_NEIGHBOR_ADVERT))
        return ndp_input(net, packet);
    if (!topology_is_local(net->topology, &packet->destination))
        return DROP_FOREIGN_ADDRESS;
    if (header.type == (is_v4 ? ICMP4_ECHO_REQUEST : ICMP6_ECHO_REQUEST))
        return answer_ping(net, packet, is_v4 ? ICMP4_ECHO_REPLY : ICMP6_ECHO_REPLY);

    bool unreachable = header.type == (is_v4 ? ICMP4_UNREACHABLE : ICMP6_DST_UNREACH);
    bool too_big = is_v4 ? unreachable && header.code == ICMP4_CODE_TOO_BIG
                         : header.type == ICMP6_PACKET_TOO_BIG;

    if (!unreachable && !too_big)
        return DROP_ICMP_IGNORED;

    /* A router from before RFC 1191 names no MTU; TCP raises this to its own floor. */
    error->mtu = too_big ? MAX(be32toh(header.value) & (is_v4 ? UINT16_MAX : UINT32_MAX), 1) : 0;
    drop = read_error(packet, error);
    if (!drop)
        *delivery = NET_PATH_ERROR;
    return drop;
}
