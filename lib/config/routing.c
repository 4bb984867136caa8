#include "config/routing.h"

bool routing_is_link_local(const struct address *address)
{
    if (address_is_v4(address))
        return address->bytes[12] == 169 && address->bytes[13] == 254;      /* RFC 3927 */
    return address->bytes[0] == 0xfe && (address->bytes[1] & 0xc0) == 0x80; /* RFC 4291 */
}

bool routing_is_loopback(const struct address *address)
{
    if (address_is_v4(address))
        return address->bytes[12] == 127;
    return address->halves[0] == 0 && address->halves[1] == htobe64(1);
}

bool routing_is_network_edge(const struct prefix *network, const struct address *address)
{
    /* RFC 3021: both addresses of a /31 are hosts. */
    if (!address_is_v4(address) || network->bits >= 127)
        return false;

    uint32_t host_mask = UINT32_MAX >> (network->bits - ADDRESS_V4_BITS);
    uint32_t host = be32toh(address->words[3]) & host_mask;

    return host == 0 || host == host_mask;
}

bool routing_link_owns(const struct config_link *link, const struct address *address)
{
    for (size_t i = 0; i < link->address_count; i++) {
        if (address_equal(&link->addresses[i].address, address))
            return true;
    }
    return false;
}

const struct prefix *routing_network_of(const struct config_link *link,
                                        const struct address *address)
{
    const struct prefix *best = NULL;
    int best_bits = -1;

    for (size_t i = 0; i < link->address_count; i++) {
        const struct prefix *network = &link->addresses[i];

        if (prefix_contains(network, address) && network->bits > best_bits) {
            best = network;
            best_bits = network->bits;
        }
    }
    return best;
}

const struct prefix *routing_address_like(const struct config_link *link,
                                          const struct address *like)
{
    const struct prefix *found = NULL;

    for (size_t i = 0; i < link->address_count; i++) {
        const struct prefix *own = &link->addresses[i];

        if (address_is_v4(&own->address) == address_is_v4(like) &&
            (!found || routing_is_link_local(&found->address)))
            found = own;
    }
    return found;
}

/* Answers from beyond the gateway could not come back to a link-local source. */
static const struct prefix *source_toward(const struct config_link *link,
                                          const struct address *gateway)
{
    return routing_is_link_local(gateway) ? routing_address_like(link, gateway)
                                          : routing_network_of(link, gateway);
}

/* Returns the length of the link's longest prefix that holds the server, or -1. */
static int find_way_on(const struct config_link *link, struct config_server *server)
{
    const struct address *destination = &server->endpoint.address;
    const struct prefix *network = routing_network_of(link, destination);
    int bits = -1;

    if (network) {
        bits = network->bits;
        server->source = network->address;
        server->next_hop = *destination;
    }
    for (size_t i = 0; i < link->route_count; i++) {
        const struct config_route *route = &link->routes[i];
        const struct prefix *source = source_toward(link, &route->gateway);

        if (source && route->destination.bits > bits &&
            prefix_contains(&route->destination, destination)) {
            bits = route->destination.bits;
            server->source = source->address;
            server->next_hop = route->gateway;
        }
    }
    return bits;
}

bool routing_find_way(const struct config *config, struct text preferred,
                      struct config_server *server)
{
    int best_bits = -1;

    for (size_t i = 0; i < config->link_count; i++) {
        struct config_server way = *server;
        int bits = find_way_on(&config->links[i], &way);
        bool wins_tie = bits >= 0 && text_equal_nocase(text_of(config->links[i].name), preferred);

        if (bits > best_bits || (bits == best_bits && wins_tie)) {
            best_bits = bits;
            *server = way;
            server->link = i;
        }
    }
    return best_bits >= 0;
}
