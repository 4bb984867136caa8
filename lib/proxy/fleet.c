#include "proxy/fleet.h"

#include <stdio.h>

#include "base/memory.h"
#include "config/pools.h"

struct fleet *fleet_create(size_t worker_count)
{
    struct fleet *fleet = memory_reserve(sizeof *fleet, MEMORY_ANY_NODE, MEMORY_ON_DEMAND);

    if (fleet)
        fleet->worker_count = worker_count;
    return fleet;
}

/* `pool_count` if there is none. */
static uint32_t number_of(const struct fleet *fleet, const char *service, const char *name)
{
    uint32_t number = 0;

    while (number < fleet->pool_count && (strcmp(fleet->pools[number].service, service) != 0 ||
                                          strcmp(fleet->pools[number].name, name) != 0))
        number++;
    return number;
}

uint32_t fleet_number_pool(struct fleet *fleet, const struct config_service *service,
                           const struct config_pool *pool)
{
    uint32_t number = number_of(fleet, service->name, pool->name);
    struct fleet_pool *own = &fleet->pools[number];

    if (number == fleet->pool_count) {
        snprintf(own->service, sizeof own->service, "%s", service->name);
        snprintf(own->name, sizeof own->name, "%s", pool->name);
        fleet->pool_count++;
    }
    return number;
}

const struct fleet_pool *fleet_find_pool(const struct fleet *fleet, const char *service,
                                         const char *name)
{
    uint32_t number = number_of(fleet, service, name);

    return number < fleet->pool_count && fleet->pools[number].is_configured ? &fleet->pools[number]
                                                                            : NULL;
}

struct fleet_server *fleet_find(struct fleet *fleet, const struct fleet_pool *pool,
                                const struct endpoint *endpoint)
{
    for (uint32_t i = 0; i < fleet->server_count; i++) {
        struct fleet_server *server = &fleet->servers[i];

        if (fleet_pool_of(fleet, server) == pool && endpoint_equal(&server->way.endpoint, endpoint))
            return server;
    }
    return NULL;
}

struct fleet_figures fleet_figures(const struct fleet *fleet, const struct fleet_server *server)
{
    struct fleet_figures sum = {0};

    for (size_t i = 0; i < fleet->worker_count && fleet->upstreams[i]; i++) {
        const struct upstream *upstream = &fleet->upstreams[i][server - fleet->servers];

        sum.active += counter_read(&upstream->active);
        sum.connections += counter_read(&upstream->connections);
        sum.requests += counter_read(&upstream->requests);
        sum.connect_failures += counter_read(&upstream->connect_failures);
        sum.ejections += counter_read(&upstream->ejections);
        sum.ejected_until = MAX(sum.ejected_until, counter_read(&upstream->shunned_until));
    }
    return sum;
}

/* Workers open no connection to a removed server, so once it has none its number is free. */
static bool is_vacant(const struct fleet *fleet, const struct fleet_server *server)
{
    return server->duty == DUTY_REMOVED && !server->is_configured &&
           !fleet_figures(fleet, server).connections;
}

/* The new one starts as removed. NULL if there is no room. */
static struct fleet_server *enrol(struct fleet *fleet, const struct fleet_pool *pool,
                                  const struct endpoint *endpoint)
{
    struct fleet_server *server = fleet_find(fleet, pool, endpoint);
    uint32_t number = 0;

    if (server)
        return server;
    while (number < fleet->server_count && !is_vacant(fleet, &fleet->servers[number]))
        number++;
    if (number == FLEET_MOST_SERVERS)
        return NULL;
    fleet->server_count = MAX(fleet->server_count, number + 1);
    server = &fleet->servers[number];
    server->serial = ++fleet->last_serial;
    server->pool = (uint32_t)(pool - fleet->pools);
    server->duty = DUTY_REMOVED;
    server->way.endpoint = *endpoint;
    server->health_told = HEALTH_UNKNOWN;
    atomic_store_explicit(&server->health, HEALTH_UNKNOWN, memory_order_relaxed);
    atomic_store_explicit(&server->last_check, 0, memory_order_relaxed);
    return server;
}

bool fleet_can_follow(const struct fleet *fleet, const struct config *config, struct error *error)
{
    size_t pools = fleet->pool_count;
    size_t servers = config->server_count;

    for (size_t i = 0; i < config->service_count; i++) {
        const struct config_service *service = &config->services[i];

        for (size_t place = 0; place < service->pool_count; place++)
            pools +=
                number_of(fleet, service->name, service->pools[place].name) == fleet->pool_count;
    }
    for (uint32_t i = 0; i < fleet->server_count; i++)
        servers += !is_vacant(fleet, &fleet->servers[i]);
    return (pools <= FLEET_MOST_POOLS && servers <= FLEET_MOST_SERVERS) ||
           error_set(error, "too many pools and servers have come and gone; restart the gateway");
}

static bool set_way(struct fleet *fleet, struct fleet_server *server,
                    const struct config_server *way)
{
    if (way->link < fleet->topology->link_count && !topology_add_next_hop(fleet->topology, way))
        return false;
    server->way = *way;
    server->path = topology_path_to_server(fleet->topology, way);
    return true;
}

/* Sets `is_named` for each of its servers, by number. */
static void follow_pool(struct fleet *fleet, const struct config_service *service,
                        const struct config_pool *pool, bool *is_named)
{
    struct fleet_pool *own = &fleet->pools[fleet_number_pool(fleet, service, pool)];

    own->is_configured = true;
    own->settings = (struct pool_settings){pool->timeout, pool->connect_timeout, .health = {0}};
    if (pool->health)
        own->settings.health = *pool->health;
    for (size_t i = 0; i < pool->server_count; i++) {
        struct fleet_server *server = enrol(fleet, own, &pool->servers[i].endpoint);

        if (!server || !set_way(fleet, server, &pool->servers[i]))
            continue;
        if (!server->is_configured && !server->is_added)
            server->duty = DUTY_SERVING;
        server->is_configured = is_named[server - fleet->servers] = true;
        server->is_added = false;
    }
}

/* A request may still wait for a pool that has just left the config. So that pool's servers serve
 * on, unlisted, until the next config. */
static void follow_unnamed(struct fleet *fleet, struct fleet_server *server)
{
    const struct fleet_pool *pool = fleet_pool_of(fleet, server);
    struct config_server way = {.endpoint = server->way.endpoint};
    bool is_left_over = !pool->is_configured && (server->is_configured || server->is_added);

    server->is_configured = false;
    server->is_added &= pool->is_configured;
    if ((!server->is_added && !is_left_over) || route_server(fleet->config, pool->name, &way) ||
        !set_way(fleet, server, &way))
        fleet_set_duty(fleet, server, DUTY_REMOVED);
}

void fleet_follow(struct fleet *fleet, const struct config *config, struct topology *topology)
{
    bool is_named[FLEET_MOST_SERVERS] = {0};

    fleet->config = config;
    fleet->topology = topology;
    for (uint32_t i = 0; i < fleet->pool_count; i++)
        fleet->pools[i].is_configured = false;
    for (size_t i = 0; i < config->service_count; i++) {
        const struct config_service *service = &config->services[i];

        for (size_t place = 0; place < service->pool_count; place++) {
            if (service->pools[place].server_count)
                follow_pool(fleet, service, &service->pools[place], is_named);
        }
    }
    for (uint32_t i = 0; i < fleet->server_count; i++) {
        if (!is_named[i])
            follow_unnamed(fleet, &fleet->servers[i]);
    }
    fleet_publish(fleet);
}

static uint32_t count_added(const struct fleet *fleet)
{
    uint32_t count = 0;

    for (uint32_t i = 0; i < fleet->server_count; i++)
        count += fleet->servers[i].is_added;
    return count;
}

struct fleet_server *fleet_add(struct fleet *fleet, const struct fleet_pool *pool,
                               const struct endpoint *endpoint, struct error *error)
{
    struct config_server way = {.endpoint = *endpoint};
    const char *obstacle = route_server(fleet->config, pool->name, &way);

    if (obstacle) {
        error_set(error, "server %s %s", endpoint_string(endpoint).bytes, obstacle);
        return NULL;
    }

    struct fleet_server *server = enrol(fleet, pool, endpoint);
    bool is_known = server && (server->is_configured || server->is_added);

    if (!server || (!is_known && count_added(fleet) == FLEET_MOST_ADDED)) {
        error_set(error, "at most %d servers can be added; put more in the config",
                  FLEET_MOST_ADDED);
        return NULL;
    }
    if (!set_way(fleet, server, &way)) {
        error_set(error,
                  "too many addresses have been servers since the start; restart the gateway");
        return NULL;
    }
    server->is_added = !server->is_configured;
    server->duty = DUTY_SERVING;
    return server;
}

void fleet_set_duty(struct fleet *fleet, struct fleet_server *server, enum duty duty)
{
    bool was_listed = server->duty != DUTY_REMOVED;

    server->duty = duty;
    if (duty != DUTY_REMOVED)
        return;
    server->is_added = false;
    for (uint32_t i = 0; was_listed && i < fleet->server_count; i++) {
        const struct fleet_server *other = &fleet->servers[i];

        if (other->duty != DUTY_REMOVED && other->way.link == server->way.link &&
            address_equal(&other->way.next_hop, &server->way.next_hop))
            return;
    }
    if (was_listed)
        topology_leave_next_hop(fleet->topology, &server->way);
}

/* Release: hands the tables to the workers. */
void fleet_publish(struct fleet *fleet)
{
    atomic_fetch_add_explicit(&fleet->edition, 1, memory_order_release);
}

/* Acquire: takes them back. */
bool fleet_is_settled(const struct fleet *fleet)
{
    uint64_t edition = atomic_load_explicit(&fleet->edition, memory_order_relaxed);

    for (size_t i = 0; i < fleet->worker_count; i++) {
        if (atomic_load_explicit(&fleet->editions_taken[i], memory_order_acquire) != edition)
            return false;
    }
    return true;
}
