/* Choosing a server, and keeping connections to it. Each worker has its own, and balances its own
 * requests. */
#include "proxy/internal.h"

#define IDLE_TIMEOUT (30 * SECOND)
#define SHUN_TIME    (5 * SECOND)

void pools_init(struct proxy *proxy)
{
    const struct config *config = proxy->config;

    for (size_t service = 0; service < config->service_count; service++) {
        for (size_t place = 0; place < config->services[service].pool_count; place++) {
            const struct config_pool *pool = &config->services[service].pools[place];

            for (size_t i = 0; i < pool->server_count; i++) {
                struct upstream *upstream = &proxy->upstreams[pool->servers[i].index];

                upstream->config = &pool->servers[i];
                upstream->pool = pool;
                upstream->path =
                    topology_path_to_server(proxy->stack.net->topology, upstream->config);
                upstream->next_turn = upstream;
                list_init(&upstream->idle);
            }
        }
    }
}

/* A server that could not be reached comes after all others for a while, but is never ruled out. */
void pool_shun(struct proxy *proxy, struct upstream *upstream)
{
    upstream->shunned_until = proxy->now + SHUN_TIME;
    counter_add(&upstream->connect_failures, 1);
    proxy_count(proxy, PROXY_EVENT_CONNECT_FAILURES);
}

/* Lower is better. Among shunned servers the one that failed longest ago goes first. */
static uint64_t burden(const struct upstream *upstream, nanos now)
{
    if (UNLIKELY(now < upstream->shunned_until))
        return UINT32_MAX + (upstream->shunned_until - now);
    return counter_read(&upstream->active);
}

/* Equals take turns. A pool's upstreams lie side by side. */
struct upstream *pool_pick(struct proxy *proxy, const struct config_pool *pool)
{
    struct upstream *first = &proxy->upstreams[pool->servers[0].index];
    struct upstream *end = first + pool->server_count;
    struct upstream *start = first->next_turn;
    struct upstream *best = start;
    uint64_t least = burden(best, proxy->now);

    for (struct upstream *next = start; least > 0;) {
        next = next + 1 == end ? first : next + 1;
        if (next == start)
            break;

        uint64_t its = burden(next, proxy->now);

        best = its < least ? next : best;
        least = MIN(its, least);
    }
    first->next_turn = best + 1 == end ? first : best + 1;
    return best;
}

void pool_give_up_seat(struct proxy *proxy, struct server *server)
{
    if (UNLIKELY(server->seat)) {
        gate_exit(&proxy->approaches[server->seat - 1].gate);
        server->seat = 0;
    }
}

static void part_from_client(struct server *server)
{
    if (server->client) {
        server->client->server = NULL;
        server->client = NULL;
        counter_add(&server->upstream->active, -1);
    }
}

static void detach(struct proxy *proxy, struct server *server)
{
    list_remove(&server->idle_link);
    pool_give_up_seat(proxy, server);
    part_from_client(server);
}

OUT_OF_LINE void pool_close(struct proxy *proxy, struct server *server)
{
    detach(proxy, server);
    counter_add(&server->upstream->connections, -1);
    tcp_close(&proxy->stack, &server->tcp);
}

OUT_OF_LINE void pool_abort(struct proxy *proxy, struct server *server)
{
    detach(proxy, server);
    counter_add(&server->upstream->connections, -1);
    tcp_abort(&proxy->stack, &server->tcp);
}

/* Most servers finish a request though its connection is gone. So one that has all of it keeps its
 * seat until it starts to answer, or a client could pass the cap by hanging up. */
void pool_abandon(struct proxy *proxy, struct server *server)
{
    bool is_working = server->stage == ANSWER_AWAITED && server->tcp.was_established &&
                      http_body_ended(&server->client->body);

    if (!server->seat || !is_working) {
        pool_abort(proxy, server);
        return;
    }
    part_from_client(server);
    proxy_set_deadline(proxy, &server->tcp, server->upstream->pool->timeout);
    tcp_wake(&proxy->stack, &server->tcp);
}

/* Bytes that nobody asked for would be taken for the next client's answer. */
static bool is_quiet(const struct server *server)
{
    return !server->tcp.peer_closed && !server->tcp.received.length;
}

/* The newest, so that a pool shrinks once a peak has passed. */
static struct server *take_idle(struct proxy *proxy, struct upstream *upstream)
{
    while (!list_is_empty(&upstream->idle)) {
        struct server *server = CONTAINER_OF(upstream->idle.previous, struct server, idle_link);

        if (LIKELY(is_quiet(server))) {
            list_remove(&server->idle_link);
            tcp_clear_deadline(&server->tcp);
            server->is_reused = true;
            return server;
        }
        pool_close(proxy, server);
    }
    return NULL;
}

OUT_OF_LINE static struct server *connect_to(struct proxy *proxy, struct upstream *upstream)
{
    const struct config_server *config = upstream->config;
    struct tcp *tcp =
        tcp_connect(&proxy->stack, &config->source, &config->endpoint, &upstream->path);

    if (!tcp)
        return NULL;

    struct server *server = CONTAINER_OF(tcp, struct server, tcp);

    server->upstream = upstream;
    counter_add(&upstream->connections, 1);
    proxy_set_deadline(proxy, tcp, upstream->pool->connect_timeout);
    return server;
}

struct server *pool_take(struct proxy *proxy, struct upstream *upstream, struct client *client,
                         bool may_reuse)
{
    struct server *server = may_reuse ? take_idle(proxy, upstream) : NULL;

    if (UNLIKELY(!server))
        server = connect_to(proxy, upstream);
    if (UNLIKELY(!server))
        return NULL;
    server->client = client;
    server->stage = ANSWER_AWAITED;
    client->server = server;
    counter_add(&upstream->active, 1);
    counter_add(&upstream->requests, 1);
    return server;
}

void pool_give_back(struct proxy *proxy, struct server *server)
{
    if (UNLIKELY(!server->is_reusable || !is_quiet(server) || server->tcp.sending.length ||
                 proxy->is_draining)) {
        pool_close(proxy, server);
        return;
    }
    detach(proxy, server);
    list_append(&server->upstream->idle, &server->idle_link);
    tcp_delay_ack(&server->tcp);
    proxy_set_deadline(proxy, &server->tcp, IDLE_TIMEOUT);
}

OUT_OF_LINE void pool_tend_idle(struct proxy *proxy, struct server *server)
{
    if (is_quiet(server) && !tcp_take_deadline(&server->tcp) && !proxy->is_draining)
        return;
    if (server->seat)
        pool_abort(proxy, server);
    else
        pool_close(proxy, server);
}
