/* Bytes both ways, each direction ending by itself: after a 101, where the request itself is over,
 * and for TLS that is passed through. */
#include "proxy/relay.h"

enum step tunnel_start(struct proxy *proxy, struct client *client)
{
    client->state = CLIENT_TUNNELLING;
    client_settle(proxy, client);
    pool_give_up_seat(proxy, client->server);
    proxy_count(proxy, PROXY_EVENT_TUNNELS);
    client_set_deadline(proxy, client, proxy->config->limits.tunnel_timeout);
    return STEP_AGAIN;
}

static bool is_exhausted(const struct tcp *tcp)
{
    return tcp->peer_closed && !tcp->received.length;
}

static bool pass(struct proxy *proxy, struct tcp *from, struct tcp *to)
{
    bool moved = !to->failed && relay_raw(proxy, from, to) == RELAY_MOVED;

    if (is_exhausted(from))
        tcp_shutdown(&proxy->stack, to);
    return moved;
}

OUT_OF_LINE enum step tunnel_step(struct proxy *proxy, struct client *client)
{
    struct tcp *server = &client->server->tcp;
    size_t waiting = client->tcp.received.length + server->received.length;
    bool sent = pass(proxy, &client->tcp, server);
    bool received = pass(proxy, server, &client->tcp);

    if (client->ticket)
        client->ticket->bytes += waiting - client->tcp.received.length - server->received.length;
    if (is_exhausted(server) && (is_exhausted(&client->tcp) || server->failed)) {
        pool_close(proxy, client->server);
        return client_close(proxy, client);
    }
    pace_note(proxy, client, server->received.length > 0);
    if (sent || received)
        client_set_deadline(proxy, client, proxy->config->limits.tunnel_timeout);
    return STEP_WAIT;
}
