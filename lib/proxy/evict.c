/* Making room when connections or buffers run out. A hand sweeps the slots and picks the worst of
 * those that it passes, so the usual path keeps no order among connections. */
#include "proxy/internal.h"

#define SAMPLE 256

#define HOARDER_STALL_MS    2000
#define HOARDER_LEAST_BYTES 4096 /* more than a usual request that waits for a slow server */

/* NULL if the next slot holds no client. */
static struct client *next_client(struct proxy *proxy)
{
    proxy->eviction_hand = (proxy->eviction_hand + 1) % proxy->stack.slots_touched;

    struct tcp *tcp = tcp_stack_slot(&proxy->stack, proxy->eviction_hand);

    return tcp && tcp->is_accepted ? CONTAINER_OF(tcp, struct client, tcp) : NULL;
}

/* Unscanned bytes may be a whole request that came in this very burst. */
static bool has_request_under_way(const struct client *client)
{
    if (client->state == CLIENT_AWAITING_CONTENT)
        return client->tcp.received.length > client->scan.length + client->content.framed_length;
    if (client_is_greeting(client))
        return false;
    if (client->state == CLIENT_AWAITING_ORIGIN)
        return client->tcp.received.length > 0;
    return client->state != CLIENT_AWAITING_HEAD || tcp_has_undelivered(&client->tcp) ||
           client->tcp.received.length > client->scan.length;
}

/* At the limit, a newcomer replaces the connection that is nearest its timeout, of those with no
 * request under way. With none, the newcomer is refused. */
bool evict_for_newcomer(void *context)
{
    struct proxy *proxy = context;
    struct client *victim = NULL;

    if (LIKELY(counter_read(&proxy->stack.accepted_owned) < proxy->connections))
        return true;
    for (size_t i = 0; i < MIN(SAMPLE, proxy->stack.slots_touched); i++) {
        struct client *client = next_client(proxy);

        if (client && !has_request_under_way(client) &&
            (!victim || millis_before(client->tcp.deadline, victim->tcp.deadline)))
            victim = client;
    }
    if (victim)
        client_abort(proxy, victim, PROXY_EVENT_CLIENTS_EVICTED);
    return victim != NULL;
}

/* The bytes that both sides of an exchange hold, if neither has got anywhere for a while. */
static size_t hoard_of(const struct proxy *proxy, const struct client *client, millis now)
{
    const struct tcp *server = client->server ? &client->server->tcp : NULL;
    uint32_t stalled_ms = MIN(now - client->progressed_at, now - client->tcp.acked_at);

    if (server && server->was_established)
        stalled_ms = MIN(stalled_ms, now - server->acked_at);
    if (stalled_ms < HOARDER_STALL_MS)
        return 0;
    return tcp_held_bytes(&client->tcp) + (server ? tcp_held_bytes(server) : 0) +
           (client->is_secure ? client_session(proxy, client)->records.filter.inbound.length : 0);
}

/* Once a millisecond while buffers are low, the largest stalled hoard goes. */
void evict_for_buffers(struct proxy *proxy)
{
    millis now = proxy->stack.net->now;
    struct client *victim = NULL;
    size_t largest = HOARDER_LEAST_BYTES;

    if (proxy->swept_at == now)
        return;
    proxy->swept_at = now;
    for (size_t i = 0; i < MIN(SAMPLE, proxy->stack.slots_touched); i++) {
        struct client *client = next_client(proxy);

        if (client && hoard_of(proxy, client, now) > largest) {
            largest = hoard_of(proxy, client, now);
            victim = client;
        }
    }
    if (victim)
        client_abort(proxy, victim, PROXY_EVENT_HOARDERS_EVICTED);
    if (tcp_stack_evict_orphan(&proxy->stack, HOARDER_STALL_MS))
        proxy_count(proxy, PROXY_EVENT_HOARDERS_EVICTED);
}
