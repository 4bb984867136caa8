/* Puts IP and Ethernet headers in front of a payload and queues the frame. */
#pragma once

#include "net/net.h"

/* Room that a payload needs before it: Ethernet, a VLAN tag and IPv6. */
#define NET_HEADER_ROOM (14 + 4 + 40)

#define NET_HOP_LIMIT 64

struct envelope {
    const struct link *link;
    mac_word next_hop;
    const struct address *source;
    const struct address *destination;
    uint8_t protocol;
    uint8_t hop_limit;
};

/* Addresses an envelope along `path`. False while its next hop is unknown. */
bool net_address(const struct net *net, const struct path *path, struct envelope *envelope);

/* Returns a fresh mbuf, or counts a drop and returns NULL. */
struct rte_mbuf *net_allocate(struct net *net);

/* `payload` lies in `mbuf`, with NET_HEADER_ROOM before it and zero in its checksum field. Both
 * functions take over one reference to the mbuf. */
void net_send_ip(struct net *net, const struct envelope *envelope, struct rte_mbuf *mbuf,
                 uint8_t *payload, size_t length);
void net_send_frame(struct net *net, const struct link *link, mac_word next_hop,
                    uint16_t ether_type, struct rte_mbuf *mbuf, uint8_t *payload, size_t length);

/* Bulk data waits while this is false, which leaves the rest of the outbox to control frames. */
static inline bool net_link_has_room(const struct net *net, const struct link *link)
{
    return net->outboxes[link->device.port].count < OUTBOX_FRAMES / 2;
}

static inline bool net_has_room(const struct net *net, const struct path *path)
{
    return net_link_has_room(net, &net->topology->links[path->link]);
}

/* For a frame that a peer can draw with each of its own. While the device is behind, these get half
 * of what it takes: with more, a flood of them would leave net_has_room() false for ever. */
static inline bool net_may_respond(struct net *net, const struct link *link)
{
    struct outbox *outbox = &net->outboxes[link->device.port];

    if (LIKELY(outbox->count < OUTBOX_BACKLOG))
        return true;
    if (outbox->credit < 2)
        return false;
    outbox->credit -= 2;
    return true;
}
