#include "control/servers.h"

#include <stdio.h>
#include <stdlib.h>

#include "control/clock.h"

struct check_string {
    char bytes[32];
};

static struct check_string last_check_of(const struct fleet_server *server)
{
    static const char *const words[] = {
        "",
        [CHECK_CONNECTED] = "connected",
        [CHECK_REFUSED] = "no connection",
        [CHECK_TIMED_OUT] = "timed out",
        [CHECK_BROKEN] = "broken answer",
    };
    unsigned outcome = atomic_load_explicit(&server->last_check, memory_order_relaxed);
    struct check_string string;

    if (outcome < COUNT_OF(words))
        snprintf(string.bytes, sizeof string.bytes, "%s", words[outcome]);
    else
        snprintf(string.bytes, sizeof string.bytes, "status %u", outcome);
    return string;
}

static const char *state_of(const struct fleet_server *server, const struct fleet_figures *figures)
{
    if (server->duty == DUTY_REMOVED)
        return "removed";
    if (server->duty == DUTY_DRAINING)
        return figures->active ? "draining" : "drained";
    if (fleet_health(server) == HEALTH_DOWN)
        return "down";
    return figures->ejected_until > clock_steady() ? "ejected" : "up";
}

json_t *server_json(const struct fleet *fleet, const struct fleet_server *server)
{
    const struct fleet_pool *pool = fleet_pool_of(fleet, server);
    struct fleet_figures figures = fleet_figures(fleet, server);
    struct check_string last_check = last_check_of(server);

    return json_pack(
        "{ss ss ss ss ss ss* sI sI sI sI sI}", "service", pool->service, "pool", pool->name,
        "address", endpoint_string(&server->way.endpoint).bytes, "state",
        state_of(server, &figures), "listed_by", server->is_configured ? "config" : "operator",
        "last_check", fleet_health(server) != HEALTH_UNKNOWN ? last_check.bytes : NULL, "active",
        (json_int_t)figures.active, "connections", (json_int_t)figures.connections, "requests",
        (json_int_t)figures.requests, "connect_failures", (json_int_t)figures.connect_failures,
        "ejections", (json_int_t)figures.ejections);
}

/* By pool, and then by age. */
static int compare_servers(const void *first, const void *second)
{
    const struct fleet_server *a = *(const struct fleet_server *const *)first;
    const struct fleet_server *b = *(const struct fleet_server *const *)second;

    if (a->pool != b->pool)
        return a->pool < b->pool ? -1 : 1;
    return (a->serial > b->serial) - (a->serial < b->serial);
}

json_t *servers_json(const struct fleet *fleet)
{
    const struct fleet_server *listed[FLEET_MOST_SERVERS];
    json_t *rows = json_array();
    size_t count = 0;

    for (uint32_t i = 0; i < fleet->server_count; i++) {
        if (fleet_lists(fleet, &fleet->servers[i]))
            listed[count++] = &fleet->servers[i];
    }
    qsort(listed, count, sizeof(const struct fleet_server *), compare_servers);
    for (size_t i = 0; i < count; i++)
        json_array_append_new(rows, server_json(fleet, listed[i]));
    return rows;
}

void servers_tell_of_health(struct fleet *fleet)
{
    uint64_t changes = atomic_load_explicit(&fleet->health_changes, memory_order_acquire);

    for (uint32_t i = 0; changes != fleet->health_changes_told && i < fleet->server_count; i++) {
        struct fleet_server *server = &fleet->servers[i];
        const struct fleet_pool *pool = fleet_pool_of(fleet, server);
        enum health health = fleet_health(server);
        bool is_news = (health == HEALTH_DOWN) != (server->health_told == HEALTH_DOWN);

        if (is_news && health != HEALTH_UNKNOWN)
            fprintf(stderr, "spillway: server %s of %s/%s is %s: %s\n",
                    endpoint_string(&server->way.endpoint).bytes, pool->service, pool->name,
                    health == HEALTH_DOWN ? "down" : "up again", last_check_of(server).bytes);
        server->health_told = health;
    }
    fleet->health_changes_told = changes;
}
