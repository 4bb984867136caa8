#include "net/topology.h"

#include "base/memory.h"
#include "config/routing.h"

#define SPARE_NEIGHBOURS 8192 /* for servers that come later */

/* RFC 4291 appendix A: the modified EUI-64 of the MAC address, in fe80::/64. */
static struct address link_local_of(const struct rte_ether_addr *mac)
{
    struct address address = {.bytes = {0xfe, 0x80, [11] = 0xff, [12] = 0xfe}};

    memcpy(&address.bytes[8], &mac->addr_bytes[0], 3);
    memcpy(&address.bytes[13], &mac->addr_bytes[3], 3);
    address.bytes[8] ^= RTE_ETHER_LOCAL_ADMIN_ADDR;
    return address;
}

/* A config has no next hop of a family that its link lacks. */
static struct address source_toward(const struct config_link *link, const struct address *next_hop)
{
    const struct prefix *network = routing_network_of(link, next_hop);

    return (network ? network : routing_address_like(link, next_hop))->address;
}

static bool add_neighbour(struct topology *topology, size_t link, const struct address *address)
{
    uint32_t known = topology_neighbour(topology, link, address);

    if (known != NO_NEIGHBOUR) {
        atomic_store_explicit(&topology->neighbours[known].is_left, false, memory_order_relaxed);
        return true;
    }
    if (topology->neighbour_count == topology->neighbour_capacity)
        return false;

    struct neighbour *neighbour = &topology->neighbours[topology->neighbour_count];

    neighbour->address = *address;
    neighbour->source = source_toward(topology->links[link].config, address);
    neighbour->link = (uint8_t)link;
    topology->neighbour_count++;
    return true;
}

bool topology_add_next_hop(struct topology *topology, const struct config_server *server)
{
    return add_neighbour(topology, server->link, &server->next_hop);
}

void topology_leave_next_hop(struct topology *topology, const struct config_server *server)
{
    uint32_t index = topology_neighbour(topology, server->link, &server->next_hop);

    if (index == NO_NEIGHBOUR)
        return;

    const struct config_link *link = topology->links[server->link].config;

    for (size_t i = 0; i < link->route_count; i++) {
        if (address_equal(&link->routes[i].gateway, &server->next_hop))
            return;
    }
    atomic_store_explicit(&topology->neighbours[index].is_left, true, memory_order_relaxed);
}

static void add_next_hops(struct topology *topology, const struct config *config)
{
    for (size_t link = 0; link < config->link_count; link++) {
        for (size_t i = 0; i < config->links[link].route_count; i++)
            add_neighbour(topology, link, &config->links[link].routes[i].gateway);
    }
    for (size_t service = 0; service < config->service_count; service++) {
        for (size_t place = 0; place < config->services[service].pool_count; place++) {
            const struct config_pool *pool = &config->services[service].pools[place];

            for (size_t i = 0; i < pool->server_count; i++)
                add_neighbour(topology, pool->servers[i].link, &pool->servers[i].next_hop);
        }
    }
}

bool topology_init(struct topology *topology, const struct config *config,
                   const struct device_traits *devices, const struct steering *steering)
{
    size_t next_hops = config->server_count + SPARE_NEIGHBOURS;

    *topology = (struct topology){
        .config = config,
        .steering = *steering,
        .link_count = config->link_count,
    };
    for (size_t i = 0; i < config->link_count; i++) {
        topology->links[i] = (struct link){
            .device = devices[i],
            .mac = mac_word_of(&devices[i].mac),
            .vlan = config->links[i].vlan,
            .link_local = link_local_of(&devices[i].mac),
            .config = &config->links[i],
        };
        topology->links[i].device.mtu = MIN(devices[i].mtu, config->links[i].mtu);
        if (!config->links[i].vlan)
            topology->untagged[devices[i].port] = &topology->links[i];
        next_hops += config->links[i].route_count;
    }
    topology->neighbour_capacity = next_hops;
    topology->neighbours =
        memory_reserve(next_hops * sizeof(struct neighbour), MEMORY_ANY_NODE, MEMORY_RESIDENT);
    if (!topology->neighbours)
        return false;
    add_next_hops(topology, config);
    return true;
}

void topology_uninit(struct topology *topology)
{
    memory_release(topology->neighbours);
    topology->neighbours = NULL;
}

static bool link_has_address(const struct link *link, const struct address *address)
{
    return routing_link_owns(link->config, address) || address_equal(&link->link_local, address);
}

static bool is_listen_address(const struct config *config, const struct address *address)
{
    for (size_t i = 0; i < config->listener_count; i++) {
        if (address_equal(&config->listeners[i].endpoint.address, address))
            return true;
    }
    return false;
}

static bool is_new_hop(const struct topology *topology, size_t link, const struct address *address)
{
    return topology_neighbour(topology, link, address) == NO_NEIGHBOUR;
}

/* One that several need may be counted for each. */
bool topology_can_follow(const struct topology *topology, const struct config *config)
{
    size_t count = topology->neighbour_count;

    for (size_t link = 0; link < config->link_count; link++) {
        for (size_t i = 0; i < config->links[link].route_count; i++)
            count += is_new_hop(topology, link, &config->links[link].routes[i].gateway);
    }
    for (size_t service = 0; service < config->service_count; service++) {
        for (size_t place = 0; place < config->services[service].pool_count; place++) {
            const struct config_pool *pool = &config->services[service].pools[place];

            for (size_t i = 0; i < pool->server_count; i++)
                count += is_new_hop(topology, pool->servers[i].link, &pool->servers[i].next_hop);
        }
    }
    return count <= topology->neighbour_capacity;
}

/* Connections that go through a gateway which is left keep its last MAC address. */
static void follow_routes(struct topology *topology, size_t link, const struct config_link *next)
{
    const struct config_link *old = topology->links[link].config;

    for (size_t i = 0; i < old->route_count; i++)
        topology->neighbours[topology_neighbour(topology, link, &old->routes[i].gateway)].is_left =
            true;
    topology->links[link].config = next;
    for (size_t i = 0; i < next->route_count; i++)
        add_neighbour(topology, link, &next->routes[i].gateway);
}

bool topology_follow(struct topology *topology, const struct config *config)
{
    bool has_new_addresses = false;

    for (size_t i = 0; i < config->listener_count; i++)
        has_new_addresses |=
            !is_listen_address(topology->config, &config->listeners[i].endpoint.address);
    for (size_t link = 0; link < topology->link_count; link++)
        follow_routes(topology, link, &config->links[link]);
    topology->config = config;
    return has_new_addresses;
}

bool topology_is_local(const struct topology *topology, const struct address *address)
{
    for (size_t i = 0; i < topology->link_count; i++) {
        if (link_has_address(&topology->links[i], address))
            return true;
    }
    return is_listen_address(topology->config, address);
}

bool topology_is_on_link(const struct topology *topology, const struct link *link,
                         const struct address *address)
{
    if (link_has_address(link, address))
        return true;
    return is_listen_address(topology->config, address) &&
           routing_network_of(link->config, address);
}

const struct config_listener *topology_listener(const struct topology *topology,
                                                const struct address *address, uint16_t port)
{
    const struct config *config = topology->config;
    struct endpoint endpoint = {*address, port};

    for (size_t i = 0; i < config->listener_count; i++) {
        if (endpoint_equal(&config->listeners[i].endpoint, &endpoint))
            return &config->listeners[i];
    }
    return NULL;
}

uint32_t topology_neighbour(const struct topology *topology, size_t link,
                            const struct address *address)
{
    for (uint32_t i = 0; i < topology->neighbour_count; i++) {
        const struct neighbour *neighbour = &topology->neighbours[i];

        if (neighbour->link == link && address_equal(&neighbour->address, address))
            return i;
    }
    return NO_NEIGHBOUR;
}

struct path topology_path_to_server(const struct topology *topology,
                                    const struct config_server *server)
{
    return (struct path){
        .neighbour = topology_neighbour(topology, server->link, &server->next_hop),
        .link = (uint8_t)server->link,
    };
}

static const struct address *gateway_toward(const struct config_link *link,
                                            const struct address *remote)
{
    const struct prefix *network = routing_network_of(link, remote);
    int best_bits = network ? network->bits : -1;
    const struct address *gateway = NULL;

    for (size_t i = 0; i < link->route_count; i++) {
        const struct config_route *route = &link->routes[i];

        if (route->destination.bits > best_bits && prefix_contains(&route->destination, remote)) {
            best_bits = route->destination.bits;
            gateway = &route->gateway;
        }
    }
    return gateway;
}

struct path topology_path_back(const struct topology *topology, const struct link *link,
                               const struct address *remote, const struct rte_ether_addr *sender)
{
    size_t index = (size_t)(link - topology->links);
    const struct address *gateway = link->config->route_count && !routing_is_link_local(remote)
                                        ? gateway_toward(link->config, remote)
                                        : NULL;

    return (struct path){
        .neighbour = gateway ? topology_neighbour(topology, index, gateway) : NO_NEIGHBOUR,
        .heard_from = mac_word_of(sender),
        .link = (uint8_t)index,
    };
}
