#include <rte_arp.h>

#include "net/neighbour.h"
#include "net/output.h"

static const struct rte_ether_addr broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

static void send_arp(struct net *net, const struct link *link, uint16_t operation,
                     const struct rte_ether_addr *next_hop, const struct rte_arp_ipv4 *data)
{
    struct rte_mbuf *mbuf = net_allocate(net);

    if (!mbuf)
        return;

    struct rte_arp_hdr *arp = rte_pktmbuf_mtod(mbuf, struct rte_arp_hdr *);

    *arp = (struct rte_arp_hdr){
        .arp_hardware = htobe16(RTE_ARP_HRD_ETHER),
        .arp_protocol = htobe16(RTE_ETHER_TYPE_IPV4),
        .arp_hlen = RTE_ETHER_ADDR_LEN,
        .arp_plen = sizeof data->arp_sip,
        .arp_opcode = htobe16(operation),
        .arp_data = *data,
    };
    net_send_frame(net, link, mac_word_of(next_hop), RTE_ETHER_TYPE_ARP, mbuf, (uint8_t *)arp,
                   sizeof *arp);
}

void arp_request(struct net *net, const struct link *link, const struct address *source,
                 const struct address *target)
{
    struct rte_arp_ipv4 data = {
        .arp_sha = link->device.mac,
        .arp_sip = source->words[3],
        .arp_tip = target->words[3],
    };

    send_arp(net, link, RTE_ARP_OP_REQUEST, &broadcast, &data);
}

enum drop arp_input(struct net *net, const struct packet *packet)
{
    const struct link *link = packet->link;
    struct rte_arp_hdr arp;

    if (packet->length < sizeof arp)
        return DROP_ARP_MALFORMED;
    memcpy(&arp, packet->payload, sizeof arp);
    if (be16toh(arp.arp_hardware) != RTE_ARP_HRD_ETHER || arp.arp_hlen != RTE_ETHER_ADDR_LEN ||
        be16toh(arp.arp_protocol) != RTE_ETHER_TYPE_IPV4 || arp.arp_plen != sizeof(uint32_t))
        return DROP_ARP_MALFORMED;

    struct address sender = address_from_v4(arp.arp_data.arp_sip);
    struct address target = address_from_v4(arp.arp_data.arp_tip);
    struct rte_ether_addr sender_mac = arp.arp_data.arp_sha;
    bool learned = neighbour_learn(net, link, &sender, &sender_mac);

    /* An announcement asks nothing, even of another box that has the same address. */
    if (be16toh(arp.arp_opcode) != RTE_ARP_OP_REQUEST || address_equal(&sender, &target) ||
        !topology_is_on_link(net->topology, link, &target))
        return learned ? DROP_NONE : DROP_FOREIGN_ADDRESS;
    if (!net_may_respond(net, link))
        return DROP_REPLY_RATE;

    struct rte_arp_ipv4 reply = {
        .arp_sha = link->device.mac,
        .arp_sip = arp.arp_data.arp_tip,
        .arp_tha = sender_mac,
        .arp_tip = arp.arp_data.arp_sip,
    };

    send_arp(net, link, RTE_ARP_OP_REPLY, packet->sender, &reply);
    return DROP_NONE;
}
