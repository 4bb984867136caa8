/* The servers of every pool, as the config and an operator have them. Pools and servers are known
 * by name and keep their numbers under any config, so their connections and health outlast it.
 *
 * The control core changes the fleet and calls fleet_publish(). At its next turn each worker copies
 * what it needs into its upstreams, and then reads no more until the next edition. So nobody locks,
 * but while workers run, a change must wait until fleet_is_settled(). */
#pragma once

#include "proxy/upstream.h"

#define FLEET_MOST_ADDED 4096

/* Room for two configs, since the servers of the last one may still be answering. */
#define FLEET_MOST_POOLS   (2 * CONFIG_MAX_SERVERS)
#define FLEET_MOST_SERVERS (2 * CONFIG_MAX_SERVERS + FLEET_MOST_ADDED)

enum duty {
    DUTY_SERVING,
    DUTY_DRAINING, /* it finishes what it has, and gets no more */
    DUTY_REMOVED,  /* likewise, and it is not listed */
};

enum health {
    HEALTH_UNKNOWN, /* which is good enough to serve */
    HEALTH_UP,
    HEALTH_DOWN,
};

/* How a check ended, unless it is the status of an answer. */
enum check_outcome {
    CHECK_CONNECTED = 1,
    CHECK_REFUSED,
    CHECK_TIMED_OUT,
    CHECK_BROKEN,
};

struct fleet_pool {
    char service[CONFIG_MAX_NAME_BYTES + 1];
    char name[CONFIG_MAX_NAME_BYTES + 1];
    bool is_configured;
    struct pool_settings settings;
};

struct fleet_server {
    uint32_t serial; /* tells it from others that have had its number */
    uint32_t pool;
    enum duty duty;
    bool is_configured;
    bool is_added; /* by an operator; never both */
    struct config_server way;
    struct path path;

    /* Written by the worker that checks it. Each stands alone, so accesses are relaxed. */
    _Atomic enum health health;
    _Atomic unsigned last_check; /* an enum check_outcome or a status; 0 before the first */

    enum health health_told; /* the control core's own */
};

struct fleet {
    /* Workers read these two at every turn. */
    _Atomic uint64_t edition;
    _Atomic uint64_t health_changes;

    _Alignas(CACHE_LINE) _Atomic uint64_t editions_taken[CONFIG_MAX_WORKERS];
    const struct upstream *upstreams[CONFIG_MAX_WORKERS]; /* each worker's, for their counters */
    size_t worker_count;
    const struct config *config;
    struct topology *topology;
    uint64_t health_changes_told;
    uint32_t last_serial;
    uint32_t pool_count;
    uint32_t server_count;
    struct fleet_server servers[FLEET_MOST_SERVERS];
    struct fleet_pool pools[FLEET_MOST_POOLS];
};

/* For memory_release(). It has no servers until it follows a config. NULL when memory is short. */
struct fleet *fleet_create(size_t worker_count);

/* Whether fleet_follow() would have room, which `error` says if not. Changes nothing. */
bool fleet_can_follow(const struct fleet *fleet, const struct config *config, struct error *error);

/* Takes on a config's pools and servers, keeps what an operator has ordered where it still applies,
 * and publishes. Both must last until the next call. */
void fleet_follow(struct fleet *fleet, const struct config *config, struct topology *topology);

/* A pool's number, which it is given now if its config has yet to be followed. */
uint32_t fleet_number_pool(struct fleet *fleet, const struct config_service *service,
                           const struct config_pool *pool);

/* NULL unless the config has it, with servers. */
const struct fleet_pool *fleet_find_pool(const struct fleet *fleet, const char *service,
                                         const char *name);

/* Also one that is removed. NULL if there is none. */
struct fleet_server *fleet_find(struct fleet *fleet, const struct fleet_pool *pool,
                                const struct endpoint *endpoint);

/* Has a server serve, whether it is new, draining or removed. NULL if it cannot be reached, or
 * there is no room. */
struct fleet_server *fleet_add(struct fleet *fleet, const struct fleet_pool *pool,
                               const struct endpoint *endpoint, struct error *error);

void fleet_set_duty(struct fleet *fleet, struct fleet_server *server, enum duty duty);

void fleet_publish(struct fleet *fleet);

/* Whether every worker goes by the last edition. */
bool fleet_is_settled(const struct fleet *fleet);

/* Over all workers. */
struct fleet_figures {
    uint64_t active;
    uint64_t connections;
    uint64_t requests;
    uint64_t connect_failures;
    uint64_t ejections;
    nanos ejected_until; /* on the worker where that is latest */
};

struct fleet_figures fleet_figures(const struct fleet *fleet, const struct fleet_server *server);

static inline const struct fleet_pool *fleet_pool_of(const struct fleet *fleet,
                                                     const struct fleet_server *server)
{
    return &fleet->pools[server->pool];
}

static inline bool fleet_lists(const struct fleet *fleet, const struct fleet_server *server)
{
    return server->duty != DUTY_REMOVED && fleet_pool_of(fleet, server)->is_configured;
}

static inline enum health fleet_health(const struct fleet_server *server)
{
    return atomic_load_explicit(&server->health, memory_order_relaxed);
}
