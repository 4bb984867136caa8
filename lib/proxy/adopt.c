/* Brings a worker's connections under another config, between two turns.
 *
 * A request that has been let through goes on as it was judged, to the pool of the same name. One
 * that still waits for a verdict, or for a pool that is gone, is judged by the new config. */
#include "config/lookup.h"
#include "policy/succession.h"
#include "proxy/heads.h"

const struct config_listener proxy_withdrawn_listener = {0};

/* The approach of the same service and pool, or NULL. */
static struct approach *find_heir(const struct proxy *proxy, const struct approach *old,
                                  size_t place)
{
    const struct config_service *service = config_service_named(proxy->config, old->service->name);

    if (service && place < LANE_COUNT)
        return proxy_approach(proxy, service, place);
    for (place = LANE_COUNT; service && place < service->pool_count; place++) {
        if (strcmp(service->pools[place].name, old->pool->name) == 0)
            return proxy_approach(proxy, service, place);
    }
    return NULL;
}

static void find_heirs(const struct proxy *proxy, const struct proxy_plan *old)
{
    for (size_t i = 0; i < old->setup.config->pool_count; i++) {
        struct approach *approach = &old->approaches[i];

        approach->heir = find_heir(proxy, approach, i - approach->service->first_pool);
    }
}

/* Its server must not be left untold of who sent it, or that nobody proved to. */
static bool can_go_on(const struct approach *old)
{
    return old->heir && old->heir->is_passthrough == old->is_passthrough &&
           (old->introduces || !old->heir->introduces);
}

/* The request is still in the client's stream, and its next step is to read it. */
static void start_over(struct proxy *proxy, struct client *client)
{
    if (client->ticket)
        escort_call_off(proxy, client->ticket);
    client_settle(proxy, client);
    client->state = client->is_passthrough ? CLIENT_AWAITING_HELLO : CLIENT_AWAITING_HEAD;
    client->is_passthrough = false;
    client->scan = (struct http_scan){0};
    client_set_deadline(proxy, client, proxy->config->limits.head_timeout);
    tcp_wake(&proxy->stack, &client->tcp);
}

/* Another certificate of ours takes nothing from what the client has proved. */
static bool follow_greeted_service(const struct proxy *proxy, const struct client *client)
{
    struct tls_session *session = client_session(proxy, client);
    const struct config_service *old = session->service;
    const struct config_service *service =
        old ? config_service_named(proxy->config, old->name) : NULL;
    bool is_alike =
        service && config_terminates_tls(service) && config_tls_asks_alike(service->tls, old->tls);

    session->service = is_alike ? service : NULL;
    return is_alike;
}

/* NULL if the connection could not have been made as it was. */
static const struct config_listener *follow_listener(const struct proxy *proxy,
                                                     const struct client *client)
{
    const struct flow *flow = &client->tcp.flow;
    const struct config_listener *listener =
        topology_listener(proxy->stack.net->topology, &flow->local, flow->local_port);

    if (client->is_secure && !follow_greeted_service(proxy, client))
        return NULL;
    if (client->listener == &proxy_withdrawn_listener || !listener ||
        listener->is_tls != client->listener->is_tls)
        return NULL;
    if (client->has_origin || client->state == CLIENT_AWAITING_ORIGIN)
        return origin_may_be_told(proxy, client) ? listener : NULL;
    return listener;
}

/* What is under way is finished. A request that has yet to be judged gets 421, which tells its
 * client to try a new connection. */
static enum step withdraw(struct proxy *proxy, struct client *client)
{
    bool is_idle = client->state == CLIENT_AWAITING_HEAD && !client->tcp.received.length;

    client->listener = &proxy_withdrawn_listener;
    client->closes = true;
    if (is_idle || client_is_greeting(client) || client->state == CLIENT_AWAITING_ORIGIN)
        return client_close(proxy, client);
    return STEP_WAIT;
}

static void adopt_client(struct proxy *proxy, const struct proxy_plan *old, struct client *client)
{
    if (client->state == CLIENT_NEW)
        return;

    const struct config_listener *listener = follow_listener(proxy, client);

    if (client->ticket && !proxy->audit)
        client->ticket->record = NULL;
    if (listener) {
        client->listener = listener;
        client->tells_scheme = listener->tells_scheme;
    } else if (withdraw(proxy, client) == STEP_GONE) {
        return;
    }
    if (client->state == CLIENT_DELAYED && can_go_on(&old->approaches[client->approach]))
        client->approach = (uint32_t)(old->approaches[client->approach].heir - proxy->approaches);
    else if (client->state == CLIENT_DELAYED ||
             (client->state == CLIENT_AWAITING_CONTENT &&
              config_held_bytes(proxy->config) < config_held_bytes(old->setup.config)))
        start_over(proxy, client);
}

static void adopt_seat(struct proxy *proxy, const struct proxy_plan *old, struct server *server)
{
    struct approach *heir = old->approaches[server->seat - 1].heir;

    server->seat = 0;
    server->is_lagging = false;
    if (heir && heir->is_gated) {
        gate_claim_seat(&heir->gate);
        server->seat = (uint16_t)(heir - proxy->approaches + 1);
    }
}

static void adopt_waiters(struct proxy *proxy, struct approach *old)
{
    uint64_t client_hash;

    for (struct client *client; (client = gate_shift(&old->gate, &client_hash));) {
        if (can_go_on(old))
            wait_at_another_gate(proxy, client, old->heir, client_hash);
        else
            start_over(proxy, client);
    }
}

void proxy_adopt(struct proxy *proxy, struct proxy_plan *plan, nanos now)
{
    proxy->now = now;
    plan_install(proxy, plan);
    if (proxy->audit)
        audit_trail_hold_back(proxy->audit, proxy->config->audit_refuses);
    rotas_catch_up(proxy);
    find_heirs(proxy, plan);
    for (uint32_t i = 0; i < proxy->stack.slots_touched; i++) {
        struct tcp *tcp = tcp_stack_slot(&proxy->stack, i);

        if (tcp && tcp->is_accepted)
            adopt_client(proxy, plan, CONTAINER_OF(tcp, struct client, tcp));
        else if (tcp && CONTAINER_OF(tcp, struct server, tcp)->seat)
            adopt_seat(proxy, plan, CONTAINER_OF(tcp, struct server, tcp));
    }
    for (size_t i = 0; i < plan->setup.config->pool_count; i++)
        adopt_waiters(proxy, &plan->approaches[i]);
}

static void ask_again(void *context, struct ticket *ticket)
{
    struct client *client = ticket->owner;

    start_over(context, client);
    client_drive(context, client);
}

void proxy_resume(struct proxy *proxy, nanos now)
{
    proxy->now = now;
    judge_hear_displaced(proxy->judge, now, ask_again, proxy);
}
