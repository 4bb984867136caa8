#include <netinet/icmp6.h>

#include "net/neighbour.h"
#include "net/output.h"

#define NDP_HOP_LIMIT  255
#define OPTION_UNIT    8
#define FLAG_SOLICITED 0x40
#define FLAG_OVERRIDE  0x20

/* Solicitations and advertisements have one shape. */
struct ndp_message {
    uint8_t type;
    uint8_t code;
    uint16_t checksum;
    uint8_t flags;
    uint8_t reserved[3];
    struct address target;
};

struct ndp_mac_option {
    uint8_t type;
    uint8_t units;
    struct rte_ether_addr mac;
};

static const struct address all_nodes = {.bytes = {0xff, 0x02, [15] = 1}};

/* RFC 2464 section 7 */
static struct rte_ether_addr multicast_mac(const struct address *group)
{
    struct rte_ether_addr mac = {{0x33, 0x33}};

    memcpy(&mac.addr_bytes[2], &group->bytes[12], 4);
    return mac;
}

static void send_ndp(struct net *net, const struct link *link, const struct address *source,
                     const struct address *destination, struct rte_ether_addr next_hop,
                     const struct ndp_message *message)
{
    struct rte_mbuf *mbuf = net_allocate(net);
    struct envelope envelope = {link,        mac_word_of(&next_hop), source,
                                destination, IPPROTO_ICMPV6,         NDP_HOP_LIMIT};
    struct ndp_mac_option option = {
        message->type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR,
        1,
        link->device.mac,
    };

    if (!mbuf)
        return;

    uint8_t *payload = rte_pktmbuf_mtod(mbuf, uint8_t *);

    memcpy(payload, message, sizeof *message);
    memcpy(payload + sizeof *message, &option, sizeof option);
    net_send_ip(net, &envelope, mbuf, payload, sizeof *message + sizeof option);
}

void ndp_solicit(struct net *net, const struct link *link, const struct address *source,
                 const struct address *target)
{
    struct address solicited_node = {.bytes = {0xff, 0x02, [11] = 1, [12] = 0xff}};
    struct ndp_message message = {.type = ND_NEIGHBOR_SOLICIT, .target = *target};

    memcpy(&solicited_node.bytes[13], &target->bytes[13], 3);
    send_ndp(net, link, source, &solicited_node, multicast_mac(&solicited_node), &message);
}

void ndp_announce(struct net *net, const struct link *link, const struct address *address)
{
    struct ndp_message message = {
        .type = ND_NEIGHBOR_ADVERT,
        .flags = FLAG_OVERRIDE,
        .target = *address,
    };

    send_ndp(net, link, address, &all_nodes, multicast_mac(&all_nodes), &message);
}

/* Leaves `mac` alone if there is no such option. False if the options are malformed. */
static bool read_mac_option(const struct packet *packet, uint8_t type, struct rte_ether_addr *mac)
{
    for (size_t at = sizeof(struct ndp_message); at < packet->length;) {
        struct ndp_mac_option option;

        if (packet->length - at < sizeof option)
            return false;
        memcpy(&option, packet->payload + at, sizeof option);
        at += (size_t)option.units * OPTION_UNIT;
        if (!option.units || at > packet->length)
            return false;
        if (option.type == type)
            *mac = option.mac;
    }
    return true;
}

enum drop ndp_input(struct net *net, const struct packet *packet)
{
    const struct link *link = packet->link;
    struct rte_ether_addr mac = *packet->sender;
    struct ndp_message message;

    /* RFC 4861 section 7.1: the hop limit proves that no router has passed it on. */
    if (packet->length < sizeof message || packet->hop_limit != NDP_HOP_LIMIT)
        return DROP_NDP_MALFORMED;
    memcpy(&message, packet->payload, sizeof message);

    bool asks = message.type == ND_NEIGHBOR_SOLICIT;

    if (message.code || address_is_v4(&message.target) ||
        !read_mac_option(packet, asks ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR, &mac))
        return DROP_NDP_MALFORMED;
    if (!asks)
        return neighbour_learn(net, link, &message.target, &mac) ? DROP_NONE : DROP_FOREIGN_ADDRESS;
    if (!topology_is_on_link(net->topology, link, &message.target))
        return DROP_FOREIGN_ADDRESS;
    if (!net_may_respond(net, link))
        return DROP_REPLY_RATE;

    /* RFC 4861 section 7.2.4: one that has no address yet can only be told by telling all. */
    if (!address_is_unicast(&packet->source)) {
        ndp_announce(net, link, &message.target);
        return DROP_NONE;
    }

    struct ndp_message reply = {
        .type = ND_NEIGHBOR_ADVERT,
        .flags = FLAG_SOLICITED | FLAG_OVERRIDE,
        .target = message.target,
    };

    neighbour_learn(net, link, &packet->source, &mac);
    send_ndp(net, link, &message.target, &packet->source, *packet->sender, &reply);
    return DROP_NONE;
}
