/* Making room when connections, source ports, seats or buffers run out. A hand sweeps the slots and
 * picks the worst of those that it passes, so the usual path keeps no order among connections. */
#include "policy/identity.h"
#include "proxy/internal.h"

/* A search ends at whichever of these it reaches first. Slots that hold no client come in runs. */
#define SAMPLE_SLOTS      4096
#define SAMPLE_CLIENTS    256
#define SAMPLE_CANDIDATES 16

#define GRACE_MS        2000 /* that a client may keep us waiting, whoever needs its place */
#define SCARCE_GRACE_MS 200  /* the same, for the last buffers */

#define USUAL_CONNECTIONS 16 /* of one address: more than a browser opens */
#define USUAL_BUFFERS     4  /* of a request that waits for a slow server */
#define LAG_DISCOUNT      4 /* a request is lost with one that lags, and none with one that idles */

#define LEAST_DEFAULT_CAP  1024
#define SEATS_PER_PATROL   32
#define HOARDERS_PER_SWEEP 32

struct sweep {
    uint32_t slots;
    uint32_t clients;
    uint32_t candidates;
    struct client *worst;
    uint64_t worst_demerit;
};

/* NULL at the end of the sweep. */
static struct client *next_client(struct proxy *proxy, struct sweep *sweep)
{
    uint32_t slots = proxy->stack.slots_touched;

    if (sweep->clients++ == SAMPLE_CLIENTS || sweep->candidates == SAMPLE_CANDIDATES)
        return NULL;
    while (sweep->slots++ < MIN(SAMPLE_SLOTS, slots)) {
        proxy->eviction_hand = proxy->eviction_hand + 1 < slots ? proxy->eviction_hand + 1 : 0;

        struct tcp *tcp = tcp_stack_slot(&proxy->stack, proxy->eviction_hand);

        if (tcp && tcp->is_accepted)
            return CONTAINER_OF(tcp, struct client, tcp);
        if (tcp && CONTAINER_OF(tcp, struct server, tcp)->client)
            return CONTAINER_OF(tcp, struct server, tcp)->client;
    }
    return NULL;
}

/* A demerit of 0 spares it. */
static void consider(struct sweep *sweep, struct client *client, uint64_t demerit)
{
    sweep->candidates += demerit > 0;
    if (demerit > sweep->worst_demerit) {
        sweep->worst = client;
        sweep->worst_demerit = demerit;
    }
}

/* Unscanned bytes may be a whole request that came in this very burst. */
static bool has_request_under_way(const struct client *client)
{
    if (client->state == CLIENT_AWAITING_CONTENT)
        return client->tcp.received.length > client->scan.length + client->content.framed_length;
    if (client_is_greeting(client))
        return false;
    if (client->state == CLIENT_DISCARDING)
        return tcp_has_undelivered(&client->tcp);
    if (client->state == CLIENT_AWAITING_ORIGIN)
        return client->tcp.received.length > 0 && !client->tcp.is_gathering;
    return client->state != CLIENT_AWAITING_HEAD || tcp_has_undelivered(&client->tcp) ||
           client->tcp.received.length > client->scan.length;
}

/* How long the next move has been the client's, less what it has made up for. */
static uint32_t fault_ms(const struct proxy *proxy, const struct client *client)
{
    if (client->is_awaited)
        return pace_lag_ms(proxy, client);
    if (client_is_waiting(client) || client->server)
        return 0;
    return proxy->stack.net->now - client->progressed_at;
}

/* A trusted proxy speaks for many, so each of its connections stands alone. */
static uint32_t holding_of(const struct proxy *proxy, const struct client *client)
{
    return client->is_in_census ? census_count(&proxy->census, &client->tcp.flow.remote) : 1;
}

static bool outweighs(uint32_t holding, uint32_t other)
{
    return holding > USUAL_CONNECTIONS && holding > 2 * other;
}

/* Against a rival whose address holds this many connections. */
static uint64_t demerit_of(const struct proxy *proxy, const struct client *client, uint32_t rival)
{
    uint64_t holding = holding_of(proxy, client);
    uint64_t waited_ms = fault_ms(proxy, client);

    if (!has_request_under_way(client))
        return waited_ms < GRACE_MS && outweighs(rival, holding) ? 0 : holding * (waited_ms + 1);
    if (waited_ms >= GRACE_MS)
        return holding * waited_ms / LAG_DISCOUNT;
    return outweighs(holding, rival) ? holding : 0;
}

uint32_t evict_address_cap(const struct config *config)
{
    const struct config_limits *limits = &config->limits;
    uint32_t workers = (uint32_t)config->cores.worker_count;
    uint32_t cap = limits->connections_per_address
                       ? limits->connections_per_address
                       : MAX(limits->connections / 2, LEAST_DEFAULT_CAP);

    return (cap + workers - 1) / workers;
}

OUT_OF_LINE static enum drop make_room(struct proxy *proxy, const struct flow *flow)
{
    uint32_t holding = census_count(&proxy->census, &flow->remote);
    struct sweep sweep = {0};

    if (holding >= proxy->address_cap && !identity_trusts(&proxy->config->clients, &flow->remote))
        return DROP_ADDRESS_FULL;
    if (counter_read(&proxy->stack.accepted_owned) < proxy->connections)
        return DROP_NONE;
    for (struct client *client; (client = next_client(proxy, &sweep));)
        consider(&sweep, client, demerit_of(proxy, client, holding + 1));
    if (!sweep.worst)
        return DROP_CONNECTIONS_FULL;
    client_abort(proxy, sweep.worst, PROXY_EVENT_CLIENTS_EVICTED);
    return DROP_NONE;
}

enum drop evict_for_newcomer(void *context, const struct flow *flow)
{
    struct proxy *proxy = context;
    uint64_t owned = counter_read(&proxy->stack.accepted_owned);

    return LIKELY(owned < MIN(proxy->connections, proxy->address_cap)) ? DROP_NONE
                                                                       : make_room(proxy, flow);
}

RARE bool evict_for_port(struct proxy *proxy, const struct upstream *upstream,
                         const struct client *rival, struct flow *freed)
{
    uint32_t holding = holding_of(proxy, rival);
    struct sweep sweep = {0};

    for (struct client *client; (client = next_client(proxy, &sweep));) {
        if (client != rival && client->server && client->server->upstream == upstream)
            consider(&sweep, client, demerit_of(proxy, client, holding));
    }
    if (!sweep.worst)
        return false;
    *freed = sweep.worst->server->tcp.flow;
    pool_abort(proxy, sweep.worst->server);
    client_abort(proxy, sweep.worst, PROXY_EVENT_PORTS_RECLAIMED);
    return true;
}

void evict_set_lagging(struct proxy *proxy, struct server *server, bool is_lagging)
{
    if (server->is_lagging != is_lagging)
        gate_count_laggard(&proxy->approaches[server->seat - 1].gate, is_lagging ? 1 : -1);
    server->is_lagging = is_lagging;
}

static void patrol_seat(struct proxy *proxy, struct server *server)
{
    struct client *client = server->client;

    if (!server->seat)
        return;
    evict_set_lagging(proxy, server, client && fault_ms(proxy, client) >= GRACE_MS);
    if (!client || !client->is_awaited)
        return;
    list_append(&proxy->held_up, &server->link);
    if (!server->is_lagging || !gate_is_clogged(&proxy->approaches[server->seat - 1].gate))
        return;

    if (server->stage != ANSWER_AWAITED) {
        client_abort(proxy, client, PROXY_EVENT_SEATS_RECLAIMED);
        return;
    }
    proxy_count(proxy, PROXY_EVENT_SEATS_RECLAIMED);
    reply_fault(proxy, client, 408, "The request body is too slow while other requests wait.");
}

OUT_OF_LINE void evict_for_seats(struct proxy *proxy)
{
    struct list due;

    if (proxy->patrolled_at == proxy->stack.net->now)
        return;
    proxy->patrolled_at = proxy->stack.net->now;
    list_init(&due);
    for (int i = 0; i < SEATS_PER_PATROL && !list_is_empty(&proxy->held_up); i++)
        list_append(&due, list_shift(&proxy->held_up));
    for (struct list *link; (link = list_shift(&due));)
        patrol_seat(proxy, CONTAINER_OF(link, struct server, link));
}

/* How long neither side of an exchange has got anywhere. */
static uint32_t stall_ms(const struct client *client, millis now)
{
    uint32_t stalled_ms = MIN(now - client->progressed_at, now - client->tcp.acked_at);

    if (client->server && client->server->tcp.was_established)
        return MIN(stalled_ms, now - client->server->tcp.acked_at);
    return stalled_ms;
}

static uint32_t hoard_of(const struct proxy *proxy, const struct client *client)
{
    uint32_t hoard = tcp_held_buffers(&client->tcp);

    if (client->server)
        hoard += tcp_held_buffers(&client->server->tcp);
    if (client->is_secure)
        hoard += stream_buffers(&client_session(proxy, client)->records.filter.inbound);
    return hoard;
}

/* In buffers; 0 if it may keep them. */
static uint32_t undeserved_hoard(const struct proxy *proxy, const struct client *client,
                                 bool are_scarce)
{
    uint32_t hoard = hoard_of(proxy, client);

    if (fault_ms(proxy, client) >= (are_scarce ? SCARCE_GRACE_MS : GRACE_MS))
        return hoard;
    if (stall_ms(client, proxy->stack.net->now) >= GRACE_MS &&
        (are_scarce || hoard > USUAL_BUFFERS))
        return hoard;
    return 0;
}

static bool evict_hoarder(struct proxy *proxy, bool are_scarce)
{
    struct sweep sweep = {0};

    for (struct client *client; (client = next_client(proxy, &sweep));) {
        tcp_shed_reordered(&proxy->stack, &client->tcp);
        consider(&sweep, client, undeserved_hoard(proxy, client, are_scarce));
    }
    if (!sweep.worst || !buffers_are_low(proxy->buffers))
        return false;
    if (sweep.worst->server && tcp_held_buffers(&sweep.worst->server->tcp))
        pool_abort(proxy, sweep.worst->server);
    client_abort(proxy, sweep.worst, PROXY_EVENT_HOARDERS_EVICTED);
    return true;
}

/* Once a millisecond, the largest hoards go until buffers are no longer low. */
OUT_OF_LINE void evict_for_buffers(struct proxy *proxy)
{
    bool are_scarce = buffers_are_scarce(proxy->buffers);

    if (proxy->swept_at == proxy->stack.net->now)
        return;
    proxy->swept_at = proxy->stack.net->now;
    for (int i = 0; i < HOARDERS_PER_SWEEP && buffers_are_low(proxy->buffers); i++) {
        if (tcp_stack_evict_orphan(&proxy->stack, are_scarce ? SCARCE_GRACE_MS : GRACE_MS))
            proxy_count(proxy, PROXY_EVENT_HOARDERS_EVICTED);
        else if (!evict_hoarder(proxy, are_scarce))
            return;
    }
}
