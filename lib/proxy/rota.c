/* Keeps a worker's rotas in step with the fleet, and with what checks have found. */
#include "base/memory.h"
#include "proxy/internal.h"

static void join_rota(struct upstream *upstream)
{
    struct rota *rota = upstream->rota;
    struct upstream *last = rota->next_turn ? rota->next_turn : upstream;

    upstream->next = rota->count++ ? last->next : upstream;
    last->next = upstream;
    rota->next_turn = upstream;
}

static void draw_up_rotas(struct proxy *proxy)
{
    struct upstream *end = proxy->upstreams + proxy->upstream_count;

    for (uint32_t i = 0; i < proxy->rota_count; i++) {
        proxy->rotas[i].next_turn = NULL;
        proxy->rotas[i].count = 0;
    }
    for (struct upstream *upstream = proxy->upstreams; upstream < end; upstream++) {
        upstream->next = NULL;
        if (upstream->is_on_duty && fleet_health(health_server_of(proxy, upstream)) != HEALTH_DOWN)
            join_rota(upstream);
        else
            pool_close_idle(proxy, upstream);
    }

    /* Each stands at the last that joined. */
    for (uint32_t i = 0; i < proxy->rota_count; i++) {
        if (proxy->rotas[i].count)
            proxy->rotas[i].next_turn = proxy->rotas[i].next_turn->next;
    }
}

/* One by one, since the control core may be reading the counters. */
static void start_afresh(struct upstream *upstream, uint32_t serial)
{
    upstream->serial = serial;
    upstream->failures = 0;
    upstream->is_checked = false;
    list_init(&upstream->idle);
    counter_set(&upstream->shunned_until, 0);
    counter_set(&upstream->requests, 0);
    counter_set(&upstream->connect_failures, 0);
    counter_set(&upstream->ejections, 0);
}

static void take_server(struct proxy *proxy, uint32_t number)
{
    const struct fleet *fleet = proxy->fleet;
    const struct fleet_server *server = &fleet->servers[number];
    struct upstream *upstream = &proxy->upstreams[number];

    if (upstream->serial != server->serial)
        start_afresh(upstream, server->serial);
    upstream->rota = &proxy->rotas[server->pool];
    upstream->endpoint = server->way.endpoint;
    upstream->source = server->way.source;
    upstream->path = server->path;
    upstream->is_on_duty = server->duty == DUTY_SERVING;
    if (number % fleet->worker_count == proxy->worker)
        health_plan(proxy, upstream,
                    fleet_lists(fleet, server) && upstream->rota->settings.health.every);
}

/* A pool may have a number before it has servers, but those of servers all come before. */
static void take_edition(struct proxy *proxy)
{
    const struct fleet *fleet = proxy->fleet;

    proxy->upstream_count = fleet->server_count;
    for (uint32_t i = 0; i < fleet->server_count; i++)
        proxy->rota_count = MAX(proxy->rota_count, fleet->servers[i].pool + 1);
    for (uint32_t i = 0; i < proxy->rota_count; i++)
        proxy->rotas[i].settings = fleet->pools[i].settings;
    for (uint32_t i = 0; i < fleet->server_count; i++)
        take_server(proxy, i);
}

/* Acquire and release: see fleet_publish(), fleet_is_settled() and set_health(). */
RARE void rotas_catch_up(struct proxy *proxy)
{
    struct fleet *fleet = proxy->fleet;
    uint64_t edition = atomic_load_explicit(&fleet->edition, memory_order_acquire);

    if (edition != proxy->edition)
        take_edition(proxy);
    proxy->edition = edition;
    proxy->health_changes = atomic_load_explicit(&fleet->health_changes, memory_order_acquire);
    draw_up_rotas(proxy);
    atomic_store_explicit(&fleet->editions_taken[proxy->worker], edition, memory_order_release);
}

bool rotas_init(struct proxy *proxy, const struct proxy_setup *setup)
{
    proxy->fleet = setup->fleet;
    proxy->worker = setup->worker;
    proxy->checks_due = NEVER;
    proxy->upstreams = memory_reserve(FLEET_MOST_SERVERS * sizeof *proxy->upstreams, setup->node,
                                      MEMORY_ON_DEMAND);
    proxy->rotas =
        memory_reserve(FLEET_MOST_POOLS * sizeof *proxy->rotas, setup->node, MEMORY_ON_DEMAND);
    if (!proxy->upstreams || !proxy->rotas)
        return false;
    proxy->fleet->upstreams[proxy->worker] = proxy->upstreams;
    rotas_catch_up(proxy);
    return true;
}

void rotas_uninit(struct proxy *proxy)
{
    memory_release(proxy->rotas);
    memory_release(proxy->upstreams);
}
