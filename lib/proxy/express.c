/* The short way through the proxy. Most requests and answers come whole, in one segment, on a
 * connection that was waiting for just that, and need nothing but a verdict and an edit. Here each
 * is seen through in one go, and leaves before the next frame is read.
 *
 * This is what client.c, exchange.c and answer.c come to for such a message, and nothing more. At
 * the first thing out of the ordinary it hands over to them, with whatever work is done. */
#include "http/fields.h"
#include "proxy/heads.h"

/* The known fields that make no difference to how a request is forwarded. */
#define ORDINARY_KINDS                                                                             \
    (HTTP_KIND_BIT(HTTP_FIELD_OTHER) | HTTP_KIND_BIT(HTTP_FIELD_HOST) |                            \
     HTTP_KIND_BIT(HTTP_FIELD_CONTENT_LENGTH) | HTTP_KIND_BIT(HTTP_FIELD_CONNECTION) |             \
     HTTP_KIND_BIT(HTTP_FIELD_HOP_BY_HOP))

static bool is_whole(const struct http_head *head, const struct chunk *chunk)
{
    return head->framing <= HTTP_BODY_LENGTH &&
           head->bytes.length + head->content_length == chunk->length && head->keep_alive &&
           head->version.bytes[HTTP_VERSION_BYTES - 1] == '1';
}

/* `to` has nothing queued. */
static void pass_on(struct proxy *proxy, struct tcp *from, struct tcp *to)
{
    stream_hand_over(&to->sending, &from->received);
    tcp_hold_ack(&proxy->stack, from);
    tcp_push(&proxy->stack, to);
}

static bool awaits_plain_request(const struct proxy *proxy, const struct client *client)
{
    return client->state == CLIENT_AWAITING_HEAD && !(client->has_origin || client->tells_scheme) &&
           client->tcp.received.length <= proxy->config->limits.head_bytes;
}

/* A plain target is a path, so it overrides no Host, and its method is not CONNECT. */
static bool is_ordinary_request(const struct http_request *request, const struct chunk *chunk)
{
    bool is_path = request->has_plain_target ||
                   (!request->authority.length && request->method_kind != HTTP_METHOD_CONNECT);

    return is_path && !(request->head.kinds & ~ORDINARY_KINDS) && is_whole(&request->head, chunk) &&
           !request->wants_upgrade && chunk_tailroom(chunk) >= HEAD_FORWARDED_BYTES;
}

/* NULL unless the request goes to main with no more ado. */
static struct approach *direct_approach(const struct proxy *proxy, const struct verdict *verdict)
{
    if (UNLIKELY(verdict->pending || verdict_is_notable(verdict) || proxy->tap))
        return NULL;

    struct approach *approach = proxy_approach(proxy, verdict->reading.service, LANE_MAIN);

    return LIKELY(approach->is_direct) ? approach : NULL;
}

OUT_OF_LINE FLATTENED static void hand_over_verdict(struct proxy *proxy, struct client *client,
                                                    const struct arrival *arrival,
                                                    struct verdict *verdict)
{
    tcp_take_up(&proxy->stack, &client->tcp);
    client_take_verdict(proxy, client, arrival, verdict);
}

static void forward_request(struct proxy *proxy, struct client *client, struct approach *approach)
{
    struct server *server = client->server;

    client->state = CLIENT_EXCHANGING;
    client->body = (struct http_body){0};
    if (client->ticket)
        client->ticket->bytes = proxy->request.head.content_length;
    if (server->is_reused && client->may_repeat)
        tcp_keep_acked(&server->tcp);
    client_set_deadline(proxy, client, approach->rota->settings.timeout);
    head_edit_whole_request(proxy, client);
    pass_on(proxy, &client->tcp, &server->tcp);
}

/* Taking a connection up makes it ready, so the step that a hand-over returns is not lost. */
static void take_request(struct proxy *proxy, struct client *client)
{
    struct chunk *chunk = client->tcp.received.first;

    if (UNLIKELY(!awaits_plain_request(proxy, client) ||
                 http_request_parse(chunk_text(chunk), &proxy->request) != HTTP_DONE)) {
        tcp_take_up(&proxy->stack, &client->tcp);
        return;
    }
    if (UNLIKELY(!is_ordinary_request(&proxy->request, chunk))) {
        tcp_take_up(&proxy->stack, &client->tcp);
        client_take_request(proxy, client);
        return;
    }
    client_note_request(client, &proxy->request);

    struct verdict *verdict = judge_verdict_room(proxy->judge);
    struct arrival arrival;

    client_describe_arrival(proxy, client, &arrival);
    judge_request(proxy->judge, &arrival, proxy->now, verdict);

    struct approach *approach = direct_approach(proxy, verdict);

    if (UNLIKELY(!approach)) {
        hand_over_verdict(proxy, client, &arrival, verdict);
        return;
    }
    client->ticket = verdict->ticket;
    proxy_count_in(proxy, approach->tally, VERDICT_MAIN);
    if (LIKELY(exchange_take_server(proxy, client, approach))) {
        forward_request(proxy, client, approach);
    } else {
        tcp_take_up(&proxy->stack, &client->tcp);
        exchange_fail_to_start(proxy, client, approach);
    }
}

static bool awaits_plain_answer(const struct server *server)
{
    const struct client *client = server->client;

    return client && client->state == CLIENT_EXCHANGING && server->stage == ANSWER_AWAITED &&
           http_body_ended(&client->body) && !client->fetches_wsdl && !client->tcp.sending.length;
}

/* The client gets it as it is, with no Connection field. */
static bool is_ordinary_answer(const struct proxy *proxy, const struct client *client,
                               const struct chunk *chunk)
{
    return proxy->answer.status >= 200 && is_whole(&proxy->answer.head, chunk) &&
           !client->is_http_1_0 && !client->closes && !client->is_probed && !proxy->is_draining;
}

OUT_OF_LINE static void hand_over_answer(struct proxy *proxy, struct server *server)
{
    struct client *client = server->client;

    tcp_take_up(&proxy->stack, &server->tcp);
    if (exchange_take_answer(proxy, client) == STEP_AGAIN)
        tcp_wake(&proxy->stack, &client->tcp);
}

static void forward_answer(struct proxy *proxy, struct server *server, struct text advice)
{
    const struct http_answer *answer = &proxy->answer;
    struct client *client = server->client;
    struct ticket *ticket = client->ticket;

    server_count_answer(proxy, server, answer->status);
    pool_note_status(proxy, server->upstream, answer->status);
    if (ticket) {
        ticket->status = answer->status;
        ticket->bytes += answer->head.content_length;
        ticket_read_answer(ticket, &answer->head);
    }
    head_edit_whole_answer(proxy, server, advice);
    pass_on(proxy, &server->tcp, &client->tcp);
    server->stage = ANSWER_ENDED;
    server->is_reusable = true;
    pool_give_back(proxy, server);
    client_next_request(proxy, client);
    if (UNLIKELY(client->tcp.received.length || client->tcp.peer_closed))
        tcp_wake(&proxy->stack, &client->tcp);
}

static void take_answer(struct proxy *proxy, struct server *server)
{
    struct chunk *chunk = server->tcp.received.first;
    struct client *client = server->client;

    if (UNLIKELY(!awaits_plain_answer(server) ||
                 http_answer_parse(chunk_text(chunk), client->is_head, &proxy->answer) !=
                     HTTP_DONE)) {
        tcp_take_up(&proxy->stack, &server->tcp);
        return;
    }
    tcp_forget_acked(&proxy->stack, &server->tcp);

    struct text advice = head_advice(proxy, client);

    if (LIKELY(is_ordinary_answer(proxy, client, chunk) &&
               (!advice.length || advice.length <= chunk_tailroom(chunk))))
        forward_answer(proxy, server, advice);
    else
        hand_over_answer(proxy, server);
}

OUT_OF_LINE FLATTENED unsigned proxy_take_frame(struct proxy *proxy, unsigned port,
                                                struct rte_mbuf *frame)
{
    struct tcp_arrival arrival = tcp_stack_offer(&proxy->stack, port, frame);
    struct tcp *tcp = arrival.fresh;

    if (LIKELY(tcp) && tcp->is_accepted)
        take_request(proxy, CONTAINER_OF(tcp, struct client, tcp));
    else if (LIKELY(tcp))
        take_answer(proxy, CONTAINER_OF(tcp, struct server, tcp));
    if (UNLIKELY(!list_is_empty(&proxy->stack.ready)))
        proxy_attend(proxy, proxy->now);
    return arrival.worker;
}
