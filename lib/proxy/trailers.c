/* An answer's trailers are gathered whole, so that those meant for the gateway go no further. */
#include "http/kinds.h"
#include "proxy/relay.h"

_Static_assert(HTTP_MAX_TRAILER_BYTES <= PROXY_ANSWER_HEAD_BYTES, "they fit where heads gather");

/* Runs the body on over the bytes that have come since last time, and consumes none of them. */
static bool scan(struct server *server)
{
    size_t seen = server->scan.length;

    for (const struct chunk *chunk = server->tcp.received.first; chunk; chunk = chunk->next) {
        struct text fresh = text_skip(chunk_text(chunk), MIN(seen, chunk->length));

        seen -= MIN(seen, chunk->length);
        while (fresh.length && !http_body_ended(&server->body)) {
            struct http_span span = http_body_next(&server->body, fresh);

            if (span.kind == HTTP_SPAN_BAD)
                return false;
            server->scan.length += span.length;
            fresh = text_skip(fresh, span.length);
        }
    }
    return true;
}

static bool pass_line(struct proxy *proxy, struct client *client, struct text line)
{
    struct text value = line;
    struct text name = text_cut(&value, ':');
    bool is_ours = value.length && http_kind_of(name) == HTTP_FIELD_SPILLWAY;

    if (value.length && client->ticket)
        ticket_read_field(client->ticket, name, text_first(value, value.length - strlen("\r\n")));
    if (is_ours || client->server->is_dechunked)
        return true;
    return stream_write(proxy->buffers, &client->tcp.sending, line);
}

OUT_OF_LINE enum relay_result relay_trailers(struct proxy *proxy, struct client *client)
{
    struct server *server = client->server;

    if (!scan(server))
        return RELAY_BAD_FRAMING;
    tcp_set_gathering(&server->tcp, !http_body_ended(&server->body));
    tcp_schedule(&proxy->stack, &server->tcp);
    if (!http_body_ended(&server->body))
        return server->tcp.peer_closed ? RELAY_BAD_FRAMING : RELAY_IDLE;

    struct text rest = {proxy->gathered, server->scan.length};

    chunks_copy(server->tcp.received.first, 0, rest.length, proxy->gathered);
    stream_drop(proxy->buffers, &server->tcp.received, rest.length);
    server->scan = (struct http_scan){0};
    tcp_schedule(&proxy->stack, &client->tcp);
    while (rest.length) {
        struct text line = text_cut(&rest, '\n');

        line.length++;
        if (!pass_line(proxy, client, line))
            return RELAY_OUT_OF_BUFFERS;
    }
    return RELAY_MOVED;
}
