/* Choosing a server, and keeping connections to it. Each worker has its own, and balances its own
 * requests. */
#include "proxy/internal.h"

#define IDLE_TIMEOUT (30 * SECOND)
#define SHUN_TIME    (5 * SECOND)
#define EJECT_TIME   (10 * SECOND)
#define EJECT_AFTER  5 /* failed requests in a row */

static bool is_shunned(const struct upstream *upstream, nanos now)
{
    return now < counter_read(&upstream->shunned_until);
}

/* It comes after all others for a while, but is not ruled out. */
static void shun(struct proxy *proxy, struct upstream *upstream, nanos duration)
{
    if (!is_shunned(upstream, proxy->now))
        counter_add(&upstream->ejections, 1);
    counter_set(&upstream->shunned_until, proxy->now + duration);
}

void pool_shun(struct proxy *proxy, struct upstream *upstream)
{
    shun(proxy, upstream, SHUN_TIME);
    counter_add(&upstream->connect_failures, 1);
    proxy_count(proxy, PROXY_EVENT_CONNECT_FAILURES);
}

/* The fault may lie with the requests, or with something that all servers need. So answers take
 * out no more than half of a pool. One that is back is out again at its next failure. */
RARE void pool_blame(struct proxy *proxy, struct upstream *upstream)
{
    uint32_t shunned = 1;

    upstream->failures = MIN(upstream->failures + 1, EJECT_AFTER);
    if (upstream->failures < EJECT_AFTER || !upstream->next || is_shunned(upstream, proxy->now))
        return;
    for (const struct upstream *other = upstream->next; other != upstream; other = other->next)
        shunned += is_shunned(other, proxy->now);
    if (2 * shunned <= upstream->rota->count)
        shun(proxy, upstream, EJECT_TIME);
}

/* Lower is better. Among shunned servers the one that is due back first goes first. */
static uint64_t burden(const struct upstream *upstream, nanos now)
{
    if (UNLIKELY(is_shunned(upstream, now)))
        return UINT32_MAX + (counter_read(&upstream->shunned_until) - now);
    return counter_read(&upstream->active);
}

/* Equals take turns. */
struct upstream *pool_pick(struct proxy *proxy, struct rota *rota)
{
    struct upstream *start = rota->next_turn;
    struct upstream *best = start;
    uint64_t least = burden(best, proxy->now);

    for (struct upstream *next = start->next; next != start && least > 0; next = next->next) {
        uint64_t its = burden(next, proxy->now);

        best = its < least ? next : best;
        least = MIN(its, least);
    }
    rota->next_turn = best->next;
    return best;
}

void pool_give_up_seat(struct proxy *proxy, struct server *server)
{
    if (UNLIKELY(server->seat)) {
        evict_set_lagging(proxy, server, false);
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
    list_remove(&server->link);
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
    proxy_set_deadline(proxy, &server->tcp, server->upstream->rota->settings.timeout);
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
        struct server *server = CONTAINER_OF(upstream->idle.previous, struct server, link);

        if (LIKELY(is_quiet(server))) {
            list_remove(&server->link);
            tcp_clear_deadline(&server->tcp);
            server->is_reused = true;
            return server;
        }
        pool_close(proxy, server);
    }
    return NULL;
}

static struct server *start_server(struct proxy *proxy, struct upstream *upstream, struct tcp *tcp)
{
    if (!tcp)
        return NULL;

    struct server *server = CONTAINER_OF(tcp, struct server, tcp);

    server->upstream = upstream;
    counter_add(&upstream->connections, 1);
    proxy_set_deadline(proxy, tcp, upstream->rota->settings.connect_timeout);
    return server;
}

struct server *pool_connect(struct proxy *proxy, struct upstream *upstream)
{
    return start_server(
        proxy, upstream,
        tcp_connect(&proxy->stack, &upstream->source, &upstream->endpoint, &upstream->path));
}

/* If no port or slot is free, it takes those of a client that deserves them less. */
OUT_OF_LINE static struct server *connect_for(struct proxy *proxy, struct upstream *upstream,
                                              const struct client *client)
{
    struct server *server = pool_connect(proxy, upstream);
    struct flow flow;

    if (LIKELY(server) || !evict_for_port(proxy, upstream, client, &flow))
        return server;
    return start_server(proxy, upstream, tcp_connect_as(&proxy->stack, &flow, &upstream->path));
}

struct server *pool_take(struct proxy *proxy, struct upstream *upstream, struct client *client,
                         bool may_reuse)
{
    struct server *server = may_reuse ? take_idle(proxy, upstream) : NULL;

    if (UNLIKELY(!server))
        server = connect_for(proxy, upstream, client);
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
                 proxy->is_draining || !server->upstream->next)) {
        pool_close(proxy, server);
        return;
    }
    tcp_delay_ack(&server->tcp);
    detach(proxy, server);
    list_append(&server->upstream->idle, &server->link);
    proxy_set_deadline(proxy, &server->tcp, IDLE_TIMEOUT);
}

void pool_close_idle(struct proxy *proxy, struct upstream *upstream)
{
    while (!list_is_empty(&upstream->idle))
        pool_close(proxy, CONTAINER_OF(upstream->idle.next, struct server, link));
}

OUT_OF_LINE void pool_tend_idle(struct proxy *proxy, struct server *server)
{
    if (server->is_check) {
        health_step(proxy, server);
        return;
    }
    if (is_quiet(server) && !tcp_take_deadline(&server->tcp) && !proxy->is_draining)
        return;
    if (server->seat)
        pool_abort(proxy, server);
    else
        pool_close(proxy, server);
}
