/* A client connection between requests: waiting for a head, having it judged, and going away. */
#include "proxy/heads.h"
#include "proxy/relay.h"
#include "proxy/wsdl_fetch.h"

/* Every request ends in client_next_request(), in let_go() or as a tunnel, and so here. */
void client_settle(struct proxy *proxy, struct client *client)
{
    struct ticket *ticket = client->ticket;

    if (!ticket)
        return;
    client->ticket = NULL;
    if (UNLIKELY(ticket->is_escorted))
        escort_end(proxy, client, ticket);

    struct outcome outcome = {
        .status = ticket->status,
        .duration = client->was_forwarded ? proxy->now - ticket->started_at : NEVER,
        .bytes = ticket->bytes,
    };

    judge_settle(proxy->judge, ticket, &outcome, proxy->now);
}

static void let_go(struct proxy *proxy, struct client *client)
{
    if (client->is_in_census)
        census_remove(&proxy->census, &client->tcp.flow.remote);
    if (proxy->audit)
        escort_note_departure(proxy, client);
    client_settle(proxy, client);
    if (client->state == CLIENT_AWAITING_SEAT)
        wait_leave_gate(proxy, client);
    if (client->fetches_wsdl)
        wsdl_fetch_end(proxy, client);
    if (client->state == CLIENT_AWAITING_SHAKE)
        handshake_leave_queue(proxy, client);
    if (client->server)
        pool_abandon(proxy, client->server);
}

OUT_OF_LINE enum step client_close(struct proxy *proxy, struct client *client)
{
    let_go(proxy, client);
    tcp_close(&proxy->stack, &client->tcp);
    return STEP_GONE;
}

OUT_OF_LINE enum step client_abort(struct proxy *proxy, struct client *client,
                                   enum proxy_event reason)
{
    proxy_count(proxy, reason);
    let_go(proxy, client);
    tcp_abort(&proxy->stack, &client->tcp);
    return STEP_GONE;
}

enum step client_next_request(struct proxy *proxy, struct client *client)
{
    if (UNLIKELY(client->closes))
        return client_close(proxy, client);
    client_settle(proxy, client);
    client->state = http_body_ended(&client->body) ? CLIENT_AWAITING_HEAD : CLIENT_DISCARDING;
    client->head_is_timed = false;
    client->is_head = false;
    client->is_awaited = false;
    client_set_deadline(proxy, client, proxy->config->limits.idle_timeout);
    return STEP_AGAIN;
}

/* A deadline has passed, but a peer that is still taking what we queued for it is only slow. */
bool client_allow_for_progress(struct proxy *proxy, struct client *client, const struct tcp *reader,
                               nanos timeout)
{
    nanos stalled = (nanos)(millis)(proxy->stack.net->now - reader->acked_at) * MILLISECOND;

    if (!tcp_has_undelivered(reader) || stalled >= timeout)
        return false;
    client_set_deadline(proxy, client, timeout - stalled);
    return true;
}

static struct approach *usual_approach(const struct proxy *proxy, const struct verdict *verdict)
{
    enum lane lane = verdict->kind == VERDICT_QUARANTINE ? LANE_QUARANTINE : LANE_MAIN;

    return proxy_approach(proxy, verdict->reading.service, lane);
}

/* A group's own pool stands in for main wherever that would serve it. */
struct approach *client_approach_for(const struct proxy *proxy, const struct verdict *verdict)
{
    struct approach *usual = usual_approach(proxy, verdict);
    const struct config_service *service = verdict->reading.service;
    const struct config_group *group = verdict->reading.group;
    size_t place = group && group->pools ? group->pools[service->index] : 0;

    return place && usual->pool == &service->pools[LANE_MAIN]
               ? proxy_approach(proxy, service, place)
               : usual;
}

OUT_OF_LINE enum step client_take_approach(struct proxy *proxy, struct client *client,
                                           struct approach *approach, const struct verdict *verdict)
{
    if (approach->is_escorted && !escort_begin(proxy, client, verdict))
        return escort_refuse(proxy, client);
    if (approach->is_gated || approach->is_passthrough)
        return wait_for_seat(proxy, client, approach, verdict);
    return exchange_start(proxy, client, approach);
}

static enum step send_to_pool(struct proxy *proxy, struct client *client,
                              const struct verdict *verdict)
{
    struct approach *approach = usual_approach(proxy, verdict);

    if (UNLIKELY(approach->has_detour))
        return client_take_approach(proxy, client, client_approach_for(proxy, verdict), verdict);
    return exchange_start(proxy, client, approach);
}

RARE static void log_decision(struct proxy *proxy, const struct client *client,
                              const struct verdict *verdict)
{
    const struct flow *flow = &client->tcp.flow;
    struct endpoint peer = origin_endpoint(proxy, client);
    struct endpoint local = {flow->local, flow->local_port};

    decision_ring_add(proxy->decisions, verdict, client->is_passthrough ? NULL : &proxy->request,
                      secure_server_name(proxy, client), &peer, &local, proxy->now);
}

enum step client_follow_verdict(struct proxy *proxy, struct client *client,
                                const struct verdict *verdict)
{
    proxy_count_verdict(proxy, verdict);
    if (UNLIKELY(proxy->tap))
        tap_see_verdict(proxy->tap, &client->tcp.flow, &verdict->reading);
    if (UNLIKELY(proxy->decisions) && verdict_is_notable(verdict))
        log_decision(proxy, client, verdict);
    if (UNLIKELY(verdict->kind == VERDICT_REJECTED)) {
        if (proxy->audit || (proxy->meter && meter_concerns(&verdict->reading)))
            escort_begin(proxy, client, verdict);
        head_drop_request(proxy, client);
        return reply_rejection(proxy, client, verdict);
    }
    if (UNLIKELY(verdict->delay) && client->ticket)
        return wait_for_delay(proxy, client);
    return send_to_pool(proxy, client, verdict);
}

/* All is read before anything is written, so that the flags are stored together. */
void client_note_request(struct client *client, const struct http_request *request)
{
    const struct http_head *head = &request->head;
    enum http_method method = request->method_kind;
    enum http_framing framing = head->framing;
    bool is_http_1_0 = head->is_http_1_0;
    bool wants_upgrade = request->wants_upgrade;
    bool has_body = framing != HTTP_BODY_NONE;
    bool awaits_continue = request->expects_continue && has_body && !is_http_1_0;
    bool may_repeat = (method == HTTP_METHOD_HEAD || method == HTTP_METHOD_SAFE) && !has_body;
    bool closes = !head->keep_alive;

    client->is_http_1_0 = is_http_1_0;
    client->is_head = method == HTTP_METHOD_HEAD;
    client->is_awaited = false;
    client->has_length = framing == HTTP_BODY_LENGTH;
    client->may_repeat = may_repeat;
    client->wants_upgrade = wants_upgrade;
    client->awaits_continue = awaits_continue;
    client->was_forwarded = false;
    client->checks_body = false;
    client->closes = closes;
    http_body_start(&client->body, head, true);
}

/* For a connection that says more about its requests than its address does. */
OUT_OF_LINE static void amend_arrival(const struct proxy *proxy, const struct client *client,
                                      struct arrival *arrival)
{
    arrival->peer = origin_address(proxy, client);
    if (client->has_origin)
        arrival->mac = 0;
    if (client->is_secure)
        secure_vouch(proxy, client, arrival);
}

void client_describe_arrival(const struct proxy *proxy, const struct client *client,
                             struct arrival *arrival)
{
    arrival->request = &proxy->request;
    arrival->body = NULL;
    arrival->peer = &client->tcp.flow.remote;
    arrival->listener = client->listener;
    arrival->mac = client->tcp.path.heard_from;
    arrival->user = (struct text){0};
    if (UNLIKELY(client->has_origin || client->is_secure))
        amend_arrival(proxy, client, arrival);
}

enum step client_take_verdict(struct proxy *proxy, struct client *client,
                              const struct arrival *arrival, struct verdict *verdict)
{
    if (UNLIKELY(verdict->pending == PENDING_BODY) &&
        !content_judge(proxy, client, *arrival, verdict))
        return content_await(proxy, client);
    client->ticket = verdict->ticket;
    if (UNLIKELY(verdict->pending == PENDING_TURN))
        return wait_for_turn(proxy, client);
    return client_follow_verdict(proxy, client, verdict);
}

OUT_OF_LINE FLATTENED enum step client_take_request(struct proxy *proxy, struct client *client)
{
    struct verdict *verdict = judge_verdict_room(proxy->judge);

    client_note_request(client, &proxy->request);
    if (UNLIKELY(proxy->request.method_kind == HTTP_METHOD_CONNECT)) {
        escort_begin_unjudged(proxy, client);
        return reply_fault(proxy, client, 501, VERDICT_NO_CONNECT);
    }

    struct arrival arrival;

    client_describe_arrival(proxy, client, &arrival);
    judge_request(proxy->judge, &arrival, proxy->now, verdict);
    return client_take_verdict(proxy, client, &arrival, verdict);
}

/* RFC 9112 section 2.2: some clients end a body with a line end too many. */
static void skip_empty_lines(struct proxy *proxy, struct client *client)
{
    struct stream *received = &client->tcp.received;

    while (received->length &&
           UNLIKELY(received->first->bytes[0] == '\r' || received->first->bytes[0] == '\n')) {
        stream_drop(proxy->buffers, received, 1);
        tcp_schedule(&proxy->stack, &client->tcp);
    }
}

/* The time for a head runs from its first byte, and more bytes do not extend it. */
OUT_OF_LINE static enum step await_rest_of_head(struct proxy *proxy, struct client *client)
{
    if (client->tcp.peer_closed)
        return reply_fault(proxy, client, 400, "The connection ended within a request head.");
    if (!client->head_is_timed)
        client_set_deadline(proxy, client, proxy->config->limits.head_timeout);
    client->head_is_timed = true;
    tcp_schedule(&proxy->stack, &client->tcp);
    return STEP_WAIT;
}

OUT_OF_LINE static bool has_room_for_answer(struct proxy *proxy, struct client *client)
{
    bool has_room = tcp_send_room(&proxy->stack, &client->tcp);

    pace_note(proxy, client, !has_room);
    return has_room;
}

static enum step await_head(struct proxy *proxy, struct client *client)
{
    const struct http_head *head = &proxy->request.head;

    skip_empty_lines(proxy, client);
    if (!client->tcp.received.length)
        return client->tcp.peer_closed || proxy->is_draining ? client_close(proxy, client)
                                                             : STEP_WAIT;

    /* A client that does not read its answers gets no more of them. */
    if (UNLIKELY(client->tcp.sending.length) && !has_room_for_answer(proxy, client))
        return STEP_WAIT;

    enum head_status status = head_read_request(proxy, client);

    if (LIKELY(status == HEAD_READY))
        return client_take_request(proxy, client);
    if (status == HEAD_INCOMPLETE)
        return await_rest_of_head(proxy, client);
    if (status == HEAD_TOO_LARGE)
        return reply_fault(proxy, client, 431, "The request head is over the limit.");
    return reply_fault(proxy, client, head->fault_status, head->fault);
}

OUT_OF_LINE static enum step discard_body(struct proxy *proxy, struct client *client)
{
    if (relay_content(proxy, &client->tcp, NULL, &client->body, NULL) == RELAY_BAD_FRAMING)
        return client_close(proxy, client);
    if (http_body_ended(&client->body))
        return client_next_request(proxy, client);
    return client->tcp.peer_closed ? client_close(proxy, client) : STEP_WAIT;
}

OUT_OF_LINE static enum step greet(struct proxy *proxy, struct client *client)
{
    const struct flow *flow = &client->tcp.flow;
    bool is_trusted = origin_may_be_told(proxy, client);

    client->is_in_census = !is_trusted;
    if (!is_trusted)
        census_add(&proxy->census, &flow->remote);
    client->listener =
        topology_listener(proxy->stack.net->topology, &flow->local, flow->local_port);
    client->state = is_trusted ? CLIENT_AWAITING_ORIGIN : client_first_state(client);
    client->tells_scheme = client->listener->tells_scheme;
    client->head_is_timed = true;
    client_set_deadline(proxy, client, proxy->config->limits.head_timeout);
    return STEP_AGAIN;
}

OUT_OF_LINE static enum step take_rare_step(struct proxy *proxy, struct client *client)
{
    switch (client->state) {
    case CLIENT_AWAITING_CONTENT:
        return content_step(proxy, client);
    case CLIENT_AWAITING_TURN:
    case CLIENT_DELAYED:
    case CLIENT_AWAITING_SEAT:
        return wait_step(proxy, client);
    case CLIENT_DISCARDING:
        return discard_body(proxy, client);
    case CLIENT_TUNNELLING:
        return tunnel_step(proxy, client);
    case CLIENT_AWAITING_ORIGIN:
        return origin_step(proxy, client);
    case CLIENT_AWAITING_HELLO:
        return secure_await_hello(proxy, client);
    case CLIENT_SHAKING:
    case CLIENT_AWAITING_SHAKE:
        return handshake_step(proxy, client);
    case CLIENT_CONNECTING:
        return passthrough_step(proxy, client);
    default:
        return greet(proxy, client);
    }
}

static enum step take_step(struct proxy *proxy, struct client *client)
{
    if (client->state == CLIENT_AWAITING_HEAD)
        return await_head(proxy, client);
    if (LIKELY(client->state == CLIENT_EXCHANGING))
        return exchange_step(proxy, client);
    return take_rare_step(proxy, client);
}

OUT_OF_LINE static enum step time_out(struct proxy *proxy, struct client *client)
{
    if (client_is_greeting(client))
        return client_abort(proxy, client, PROXY_EVENT_HANDSHAKE_TIMEOUTS);
    if (client->state == CLIENT_EXCHANGING || client->state == CLIENT_CONNECTING)
        return exchange_time_out(proxy, client);
    if (client->state == CLIENT_AWAITING_CONTENT) {
        content_give_up(proxy, client);
        return reply_fault(proxy, client, 408, "The request body did not arrive in time.");
    }
    if (client_is_waiting(client))
        return wait_time_out(proxy, client);
    if (client->scan.length)
        return reply_fault(proxy, client, 408, "The request head did not arrive in time.");
    if (client_allow_for_progress(proxy, client, &client->tcp, proxy->config->limits.idle_timeout))
        return STEP_WAIT;
    if (tcp_has_undelivered(&client->tcp))
        return client_abort(proxy, client, PROXY_EVENT_CLIENT_TIMEOUTS);
    return client_close(proxy, client);
}

/* Decrypts what has come. False if the connection is lost. */
OUT_OF_LINE static bool take_news(struct proxy *proxy, struct client *client)
{
    if (!client->tcp.failed && tls_session_read(client_session(proxy, client)))
        return true;
    if (client->server || client_is_waiting(client))
        proxy_count(proxy, PROXY_EVENT_CLIENT_ABORTS);
    client_close(proxy, client);
    return false;
}

void client_drive(struct proxy *proxy, struct client *client)
{
    enum step step;

    if (UNLIKELY(client->tcp.failed || client->tcp.is_filtered) && !take_news(proxy, client))
        return;
    do {
        step = take_step(proxy, client);
        if (step == STEP_WAIT && tcp_take_deadline(&client->tcp))
            step = time_out(proxy, client);
    } while (step == STEP_AGAIN);
}
