/* One worker's Ethernet and IP layer. Frames come in as arguments and leave through outboxes that
 * the caller empties. */
#pragma once

#include <netinet/in.h>
#include <rte_ip.h>

#include "net/buffers.h"
#include "net/drop.h"
#include "net/topology.h"

#define OUTBOX_FRAMES  512
#define OUTBOX_BACKLOG (OUTBOX_FRAMES / 4)

/* Frames for one port, oldest first. */
struct outbox {
    unsigned count;
    unsigned credit; /* see net_may_respond() */
    struct rte_mbuf *frames[OUTBOX_FRAMES];
};

/* Forgets the oldest frames, which someone has taken. */
static inline void outbox_shift(struct outbox *outbox, unsigned taken)
{
    outbox->count -= taken;
    if (UNLIKELY(outbox->count)) {
        memmove(outbox->frames, outbox->frames + taken, outbox->count * sizeof(void *));
        outbox->credit = MIN(outbox->credit + taken, OUTBOX_BACKLOG);
    }
}

struct net {
    const struct topology *topology;
    unsigned worker;
    millis now;
    struct buffers buffers;

    millis reply_period; /* when `replies` was last reset */
    unsigned replies;
    millis next_upkeep;
    unsigned announcements;

    struct counter drops[DROP_COUNT];
    struct outbox outboxes[CONFIG_MAX_LINKS];
};

/* A received IP packet. The pointers are into the mbuf. */
struct packet {
    struct rte_mbuf *mbuf;
    const struct link *link;
    const struct rte_ether_addr *sender;
    struct address source;
    struct address destination;
    uint8_t *payload;
    uint16_t length;
    uint8_t protocol;
    uint8_t hop_limit;
    bool is_v4;
};

/* What an ICMP error says about a TCP segment that we sent. */
struct path_error {
    struct flow flow;
    uint32_t seq;
    uint32_t mtu; /* 0: the destination is unreachable */
};

enum net_delivery {
    NET_CONSUMED, /* answered or dropped, and freed */
    NET_SEGMENT,  /* `packet` holds TCP, with its checksum not yet verified */
    NET_PATH_ERROR,
};

void net_init(struct net *net, const struct topology *topology, unsigned worker,
              struct rte_mempool *pool, uint32_t buffer_share, millis now);
void net_uninit(struct net *net);

/* Handles ARP, NDP and ping. Unless it returns NET_CONSUMED the mbuf is the caller's, unchanged. */
enum net_delivery net_input(struct net *net, unsigned port, struct rte_mbuf *mbuf,
                            struct packet *packet, struct path_error *error);

/* The IP header of a frame as nearly all are: untagged IPv4 without options, whole, for this link,
 * and long enough for the TCP header that it holds. NULL for any other. Its source is not judged.
 */
const struct rte_ipv4_hdr *net_peek_usual(const struct net *net, unsigned port,
                                          const struct rte_mbuf *mbuf);

/* Goes on from there. False if no reply could go to its source. */
bool net_read_usual(const struct net *net, unsigned port, struct rte_mbuf *mbuf,
                    const struct rte_ipv4_hdr *ip, struct packet *packet);

/* Whether the frame holds a TCP segment for this link. Changes nothing but `packet`. */
bool net_peek_segment(const struct net *net, unsigned port, struct rte_mbuf *mbuf,
                      struct packet *packet);

/* Whether the frame came from an address that a reply could go to. net_input() asks this too. */
static inline bool net_can_answer(const struct packet *packet)
{
    return rte_is_valid_assigned_ether_addr(packet->sender);
}

static inline bool net_device_has_verified(const struct rte_mbuf *mbuf)
{
    return (mbuf->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD;
}

enum drop net_verify_checksum(const struct packet *packet);

/* Has our addresses announced as they are at the start. */
static inline void net_announce_again(struct net *net)
{
    net->announcements = 0;
    net->next_upkeep = net->now;
}

/* Limits what a stranger can make us send: pings and resets. */
bool net_may_reply(struct net *net);

static inline void net_count_drop(struct net *net, enum drop drop)
{
    counter_add(&net->drops[drop], 1);
}
