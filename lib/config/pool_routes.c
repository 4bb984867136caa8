/* The way to each server of a pool. */
#include "config/pools.h"
#include "config/routing.h"

static bool is_own_address(const struct config *config, const struct address *address)
{
    for (size_t i = 0; i < config->link_count; i++) {
        if (routing_link_owns(&config->links[i], address))
            return true;
    }
    for (size_t i = 0; i < config->listener_count; i++) {
        if (address_equal(&config->listeners[i].endpoint.address, address))
            return true;
    }
    return false;
}

const char *route_server(const struct config *config, const char *pool_name,
                         struct config_server *server)
{
    const struct address *address = &server->endpoint.address;

    if (routing_is_loopback(address))
        return "is a loopback address; the gateway reaches servers only through its links";
    if (is_own_address(config, address))
        return "has one of the gateway's own addresses";
    if (!routing_find_way(config, text_of(pool_name), server))
        return "is on no link's network, and no route leads to it";

    const struct prefix *network = routing_network_of(&config->links[server->link], address);

    if (network && routing_is_network_edge(network, address))
        return "has the first or last address of its network, which no host can have";
    return NULL;
}

static bool route_pool(struct loader *loader, struct config_pool *pool)
{
    for (size_t i = 0; i < pool->server_count; i++) {
        struct config_server *server = &pool->servers[i];
        const char *obstacle = route_server(loader->config, pool->name, server);

        if (obstacle)
            return loader_fail(loader, loader->server_lines[server->index], "server %s %s",
                               endpoint_string(&server->endpoint).bytes, obstacle);
    }
    return true;
}

bool route_servers(struct loader *loader)
{
    struct config *config = loader->config;

    for (size_t i = 0; config->link_count && i < config->service_count; i++) {
        for (size_t place = 0; place < config->services[i].pool_count; place++) {
            if (!route_pool(loader, &config->services[i].pools[place]))
                return false;
        }
    }
    return true;
}
