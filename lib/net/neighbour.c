#include "net/neighbour.h"

#define UPKEEP_MS      1000
#define FRESH_MS       15000 /* a silent neighbour is asked again, and keeps its last address */
#define SOLICIT_GAP_MS 100
#define ANNOUNCEMENTS  3

static void solicit(struct net *net, struct neighbour *neighbour)
{
    const struct link *link = &net->topology->links[neighbour->link];

    atomic_store_explicit(&neighbour->asked_at, net->now, memory_order_relaxed);
    if (address_is_v4(&neighbour->address))
        arp_request(net, link, &neighbour->source, &neighbour->address);
    else
        ndp_solicit(net, link, &neighbour->source, &neighbour->address);
}

void neighbour_solicit(struct net *net, const struct path *path)
{
    if (path->neighbour == NO_NEIGHBOUR)
        return;

    struct neighbour *neighbour = &net->topology->neighbours[path->neighbour];

    if (net->now - atomic_load_explicit(&neighbour->asked_at, memory_order_relaxed) >=
        SOLICIT_GAP_MS)
        solicit(net, neighbour);
}

bool neighbour_learn(struct net *net, const struct link *link, const struct address *address,
                     const struct rte_ether_addr *mac)
{
    const struct topology *topology = net->topology;
    uint32_t index = topology_neighbour(topology, (size_t)(link - topology->links), address);

    if (index == NO_NEIGHBOUR || !rte_is_valid_assigned_ether_addr(mac))
        return false;
    atomic_store_explicit(&topology->neighbours[index].mac, mac_word_of(mac), memory_order_relaxed);
    atomic_store_explicit(&topology->neighbours[index].heard_at, net->now, memory_order_relaxed);
    return true;
}

static void announce(struct net *net, const struct link *link, const struct address *address)
{
    if (address_is_v4(address))
        arp_request(net, link, address, address);
    else
        ndp_announce(net, link, address);
}

/* The neighbours may remember these addresses at another box. */
static void announce_link(struct net *net, const struct link *link)
{
    const struct config *config = net->topology->config;

    for (size_t i = 0; i < link->config->address_count; i++)
        announce(net, link, &link->config->addresses[i].address);
    for (size_t i = 0; i < config->listener_count; i++) {
        const struct address *address = &config->listeners[i].endpoint.address;

        if (topology_is_on_link(net->topology, link, address))
            announce(net, link, address);
    }
}

static bool is_fresh(const struct neighbour *neighbour, millis now)
{
    return atomic_load_explicit(&neighbour->mac, memory_order_relaxed) &&
           now - atomic_load_explicit(&neighbour->heard_at, memory_order_relaxed) < FRESH_MS;
}

void neighbours_keep_up(struct net *net)
{
    const struct topology *topology = net->topology;

    if (LIKELY(millis_before(net->now, net->next_upkeep)))
        return;
    net->next_upkeep = net->now + UPKEEP_MS;
    if (net->announcements < ANNOUNCEMENTS) {
        net->announcements++;
        for (size_t i = 0; i < topology->link_count; i++)
            announce_link(net, &topology->links[i]);
    }
    for (size_t i = 0; i < topology->neighbour_count; i++) {
        struct neighbour *neighbour = &topology->neighbours[i];

        if (!is_fresh(neighbour, net->now) &&
            !atomic_load_explicit(&neighbour->is_left, memory_order_relaxed))
            solicit(net, neighbour);
    }
}
