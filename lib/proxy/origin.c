/* Whose connection it is: a trusted proxy may say so, in a PROXY header before the first request.
 * What it says is kept beside the slots, which spares the room in every other connection. */
#include "http/preface.h"
#include "policy/identity.h"
#include "proxy/internal.h"

bool origin_may_be_told(const struct proxy *proxy, const struct client *client)
{
    return identity_trusts(&proxy->config->clients, &client->tcp.flow.remote);
}

static enum preface_result peek(const struct stream *received, struct preface *preface)
{
    char start[PREFACE_PEEK_BYTES];
    size_t length = MIN(received->length, sizeof start);

    chunks_copy(received->first, 0, length, start);

    enum preface_result result = preface_parse((struct text){start, length}, preface);

    if (result == PREFACE_DONE && preface->length > received->length)
        return PREFACE_INCOMPLETE;
    return result;
}

/* The header and the first head share one `head_timeout`. */
OUT_OF_LINE enum step origin_step(struct proxy *proxy, struct client *client)
{
    struct tcp *tcp = &client->tcp;
    struct preface preface;

    if (!tcp->received.length)
        return tcp->peer_closed || proxy->is_draining ? client_close(proxy, client) : STEP_WAIT;

    enum preface_result result = peek(&tcp->received, &preface);
    bool waits = result == PREFACE_INCOMPLETE && !tcp->peer_closed;

    tcp_set_gathering(tcp, waits);
    tcp_schedule(&proxy->stack, tcp);
    if (waits)
        return STEP_WAIT;
    client->state = client_first_state(client);
    if (result == PREFACE_BAD)
        return reply_fault(proxy, client, 400, "The PROXY protocol header is malformed.");
    if (result != PREFACE_DONE)
        return STEP_AGAIN;
    stream_drop(proxy->buffers, &tcp->received, preface.length);
    client->has_origin = preface.has_endpoints;
    if (client->has_origin)
        *origin_place(proxy, client) = preface.source;
    return STEP_AGAIN;
}
