/* The server's half of an exchange: interim heads, the final one, and its body. */
#include "proxy/heads.h"
#include "proxy/relay.h"
#include "proxy/wsdl_fetch.h"

static enum step reply_broken(struct proxy *proxy, struct client *client)
{
    pool_blame(proxy, client->server->upstream);
    return reply_fault(proxy, client, 502, "The server's answer is broken or missing.");
}

/* The client must not take a part for the whole. If only our closing marks the end, reset. */
static enum step cut_answer(struct proxy *proxy, struct client *client)
{
    if (client->server->ends_by_closing || client->server->is_dechunked)
        return client_abort(proxy, client, PROXY_EVENT_BROKEN_ANSWERS);
    proxy_count(proxy, PROXY_EVENT_BROKEN_ANSWERS);
    return client_close(proxy, client);
}

static void note_final_answer(const struct proxy *proxy, struct client *client)
{
    const struct http_head *head = &proxy->answer.head;
    struct server *server = client->server;
    bool ends_by_closing = head->framing == HTTP_BODY_UNTIL_CLOSE;
    bool is_dechunked = head->framing == HTTP_BODY_CHUNKED && client->is_http_1_0;
    bool is_early = !http_body_ended(&client->body);
    bool stops_upload =
        is_early && (proxy->answer.status >= 300 || !head->keep_alive || client->awaits_continue);

    server_count_answer(proxy, server, proxy->answer.status);
    server->stage = ANSWER_FLOWING;
    server->is_reusable = head->keep_alive && !stops_upload;
    server->ends_by_closing = ends_by_closing;
    server->is_dechunked = is_dechunked;
    http_body_start(&server->body, head, false);
    if (UNLIKELY(stops_upload || ends_by_closing || is_dechunked || proxy->is_draining))
        client->closes = true;
}

/* Passes on a head, and as much of its body as shares an mbuf with it. */
static enum relay_result forward_head(struct proxy *proxy, struct client *client)
{
    struct server *server = client->server;
    struct edited_head head = head_forward_answer(proxy, client);
    struct http_body none = {0};
    bool with_body = server->stage == ANSWER_FLOWING && !server->is_dechunked;

    tcp_schedule(&proxy->stack, &client->tcp);
    tcp_schedule(&proxy->stack, &server->tcp);
    if (UNLIKELY(!head.is_whole))
        return RELAY_OUT_OF_BUFFERS;
    return relay_body(proxy, &server->tcp, &client->tcp, with_body ? &server->body : &none,
                      head.carried, client->ticket);
}

enum step answer_take_head(struct proxy *proxy, struct client *client)
{
    unsigned status = proxy->answer.status;
    size_t queued_before = client->tcp.sending.length;

    if (LIKELY(status >= 200)) {
        note_final_answer(proxy, client);
        pool_note_status(proxy, client->server->upstream, status);
    } else if (status == 101 && !client->wants_upgrade) {
        return reply_broken(proxy, client);
    } else if (client->is_http_1_0) {
        /* RFC 9110 section 15.2: it would take an interim answer for the final one. */
        stream_drop(proxy->buffers, &client->server->tcp.received, proxy->answer.head.bytes.length);
        return STEP_WAIT;
    } else if (status == 100) {
        client->awaits_continue = false;
    }
    if (client->ticket && (status >= 200 || status == 101)) {
        client->ticket->status = status;
        ticket_read_answer(client->ticket, &proxy->answer.head);
    }

    enum relay_result result = forward_head(proxy, client);

    if (UNLIKELY(result == RELAY_OUT_OF_BUFFERS))
        return client_abort(proxy, client, PROXY_EVENT_OUT_OF_BUFFERS);
    if (UNLIKELY(result == RELAY_BAD_FRAMING))
        return client->tcp.sending.length == queued_before ? reply_broken(proxy, client)
                                                           : cut_answer(proxy, client);
    if (LIKELY(status != 101))
        return STEP_WAIT;
    server_count_answer(proxy, client->server, status);
    return tunnel_start(proxy, client);
}

/* True if it took a head. */
static bool await_head(struct proxy *proxy, struct client *client, enum step *step)
{
    struct server *server = client->server;
    enum head_status status = HEAD_INCOMPLETE;

    if (server->tcp.received.length) {
        tcp_forget_acked(&proxy->stack, &server->tcp);
        if (UNLIKELY(client->tcp.sending.length) && !tcp_send_room(&proxy->stack, &client->tcp))
            return false;
        status = UNLIKELY(client->fetches_wsdl) ? wsdl_fetch_read_answer(proxy, client, step)
                                                : head_read_answer(proxy, server);
    }
    if (LIKELY(status == HEAD_READY))
        *step = answer_take_head(proxy, client);
    else if (*step == STEP_WAIT && (status != HEAD_INCOMPLETE || server->tcp.peer_closed))
        *step = reply_broken(proxy, client);
    return status == HEAD_READY;
}

static enum relay_result relay_answer(struct proxy *proxy, struct client *client)
{
    struct server *server = client->server;
    enum relay_result result =
        UNLIKELY(server->is_dechunked)
            ? relay_content(proxy, &server->tcp, &client->tcp, &server->body, client->ticket)
            : relay_body(proxy, &server->tcp, &client->tcp, &server->body, 0, client->ticket);

    if (LIKELY(!server->body.is_in_answer_trailers) || result > RELAY_MOVED)
        return result;

    enum relay_result trailers = relay_trailers(proxy, client);

    return MAX(result, trailers);
}

/* True if it moved any bytes. */
static bool pass_body(struct proxy *proxy, struct client *client, enum step *step)
{
    struct server *server = client->server;
    struct tcp *tcp = &server->tcp;

    if (LIKELY(http_body_ended(&server->body))) {
        server->stage = ANSWER_ENDED;
        return false;
    }

    enum relay_result result = relay_answer(proxy, client);
    bool is_exhausted = tcp->peer_closed && !tcp->received.length;

    if (UNLIKELY(result == RELAY_OUT_OF_BUFFERS))
        *step = client_abort(proxy, client, PROXY_EVENT_OUT_OF_BUFFERS);
    else if (http_body_ended(&server->body) ||
             (is_exhausted && server->ends_by_closing && !tcp->was_cut))
        server->stage = ANSWER_ENDED;
    else if (result == RELAY_BAD_FRAMING || is_exhausted)
        *step = cut_answer(proxy, client);
    return result == RELAY_MOVED;
}

bool answer_step(struct proxy *proxy, struct client *client, enum step *step)
{
    const struct server *server = client->server;
    bool progressed = false;

    while (server->stage == ANSWER_AWAITED) {
        if (!await_head(proxy, client, step))
            return progressed;
        if (UNLIKELY(*step != STEP_WAIT))
            return true;
        progressed = true;
    }
    return (server->stage == ANSWER_FLOWING && pass_body(proxy, client, step)) || progressed;
}
