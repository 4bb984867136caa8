/* The links, addresses and next hops that all workers share.
 *
 * The neighbour table holds only next hops that an operator names: gateways and on-link servers.
 * An on-link client is answered at the MAC address that it sent from, so no amount of traffic can
 * fill the table or make us solicit. */
#pragma once

#include <rte_ether.h>
#include <stdatomic.h>

#include "base/mac.h"
#include "base/wheel.h"
#include "config/config.h"
#include "net/flow.h"

#define NO_NEIGHBOUR UINT16_MAX /* beyond what a config can name */

static inline mac_word mac_word_of(const struct rte_ether_addr *mac)
{
    uint32_t front;
    uint16_t back;

    /* Put together in a register: by way of memory, the load would stall. */
    memcpy(&front, mac->addr_bytes, sizeof front);
    memcpy(&back, mac->addr_bytes + sizeof front, sizeof back);
    return htole64((uint64_t)le16toh(back) << 32 | le32toh(front));
}

/* What a device can do, as far as framing goes. */
struct device_traits {
    uint8_t port; /* the gateway's own numbering, below CONFIG_MAX_LINKS */
    struct rte_ether_addr mac;
    uint16_t mtu;
    bool finishes_ip_checksums;
    bool finishes_tcp_checksums;
};

struct link {
    struct device_traits device; /* with the lesser of the device's MTU and the link's */
    mac_word mac;
    uint16_t vlan;
    struct address link_local;
    const struct config_link *config;
};

/* Whichever worker hears from a neighbour writes here. Each word stands alone, so all accesses are
 * relaxed. */
struct neighbour {
    struct address address;
    struct address source; /* ours, to ask from */
    uint8_t link;
    _Atomic bool is_left; /* no server is reached through it any more */
    _Atomic mac_word mac;
    _Atomic millis heard_at;
    _Atomic millis asked_at;
};

/* How frames reach a remote end. */
struct path {
    mac_word heard_from; /* serves without a neighbour, or until it answers */
    uint16_t neighbour;
    uint8_t link;
} __attribute__((packed, aligned(4)));

struct topology {
    const struct config *config;
    struct steering steering;
    struct link links[CONFIG_MAX_LINKS];
    size_t link_count;
    const struct link *untagged[CONFIG_MAX_LINKS]; /* by port; or NULL */
    struct neighbour *neighbours;
    _Atomic size_t neighbour_count; /* only rises, once the new entry is whole */
    size_t neighbour_capacity;
};

/* `devices` has an entry for each of the config's links. False when memory is short. */
bool topology_init(struct topology *topology, const struct config *config,
                   const struct device_traits *devices, const struct steering *steering);
void topology_uninit(struct topology *topology);

/* For a config with the same links, whose routes may differ. */
bool topology_can_follow(const struct topology *topology, const struct config *config);

/* While no worker runs. Servers are left to topology_add_next_hop(). Returns whether there are new
 * listen addresses. */
bool topology_follow(struct topology *topology, const struct config *config);

/* Any link's address, or a listen address. */
bool topology_is_local(const struct topology *topology, const struct address *address);

/* Whether we answer ARP or NDP for `address` on this link. */
bool topology_is_on_link(const struct topology *topology, const struct link *link,
                         const struct address *address);

const struct config_listener *topology_listener(const struct topology *topology,
                                                const struct address *address, uint16_t port);

uint32_t topology_neighbour(const struct topology *topology, size_t link,
                            const struct address *address);

/* For the control core, while workers run. False if the table is full. */
bool topology_add_next_hop(struct topology *topology, const struct config_server *server);

/* Stops asking for it, unless a route needs it. It keeps its place, which paths may still name. */
void topology_leave_next_hop(struct topology *topology, const struct config_server *server);

struct path topology_path_to_server(const struct topology *topology,
                                    const struct config_server *server);

/* Replies leave by the link that the request came in on: through its best route, if it has one. */
struct path topology_path_back(const struct topology *topology, const struct link *link,
                               const struct address *remote, const struct rte_ether_addr *sender);
