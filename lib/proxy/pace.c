/* How far a client lags behind `limits.min_rate` while it holds up a body or an answer.
 *
 * A timeout cannot tell a trickle from a transfer, since each byte begins it again. Here the time
 * spent waiting for the client is a debt, which its bytes pay off and which it cannot pay ahead.
 * Lagging costs nothing until others need what the client holds: see evict.c. */
#include "proxy/internal.h"

#define MOST_LAG_MS 30000

static struct pace *pace_of(const struct proxy *proxy, const struct client *client)
{
    return &proxy->paces[client_slot(proxy, client)];
}

/* Grows by each byte that the client sends or acknowledges. */
static uint32_t position_of(const struct client *client)
{
    return client->tcp.receive_next + client->tcp.send_unacked;
}

uint32_t pace_lag_ms(const struct proxy *proxy, const struct client *client)
{
    const struct pace *pace = pace_of(proxy, client);
    uint32_t rate = proxy->config->limits.min_rate;

    if (!client->has_pace || !rate)
        return 0;

    int64_t elapsed_ms = (millis)(proxy->stack.net->now - pace->noted_at);
    int64_t paid_ms = (int64_t)(position_of(client) - pace->position) * 1000 / rate;
    int64_t lag_ms = pace->lag_ms + (client->is_awaited ? elapsed_ms : -elapsed_ms) - paid_ms;

    return (uint32_t)MIN(MAX(lag_ms, 0), MOST_LAG_MS);
}

OUT_OF_LINE void pace_record(struct proxy *proxy, struct client *client, bool is_awaited)
{
    struct pace *pace = pace_of(proxy, client);
    struct server *server = client->server;
    millis now = proxy->stack.net->now;

    if (!client->has_pace || pace->noted_at != now)
        *pace = (struct pace){now, position_of(client), pace_lag_ms(proxy, client)};
    client->has_pace = true;
    client->is_awaited = is_awaited;
    if (is_awaited && server && server->seat && !list_is_linked(&server->link))
        list_append(&proxy->held_up, &server->link);
}
