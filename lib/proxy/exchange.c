/* One request and its answer. The two flow at once: a server may answer while an upload goes on. */
#include "proxy/heads.h"
#include "proxy/relay.h"
#include "proxy/wsdl_fetch.h"

#define MOST_SERVERS_TRIED 4

static bool is_waiting_for_client(const struct client *client)
{
    const struct server *server = client->server;
    bool owes_body =
        !http_body_ended(&client->body) && !client->tcp.received.length && !client->awaits_continue;
    bool holds_up_answer =
        server->tcp.received.length && !server->scan.length && !client->fetches_wsdl;

    return owes_body || holds_up_answer;
}

static nanos timeout_of(const struct proxy *proxy, const struct client *client)
{
    if (UNLIKELY(is_waiting_for_client(client)))
        return proxy->config->limits.idle_timeout;
    return client->server->upstream->rota->settings.timeout;
}

static enum step reply_unreachable(struct proxy *proxy, struct client *client)
{
    return reply_fault(proxy, client, 503, "No server of the pool can be reached.");
}

/* The server never gets the end of a request that goes wrong here, and gets none of it if the
 * fault came with the head, since nothing leaves before the turn ends. */
RARE static enum step fail_upload(struct proxy *proxy, struct client *client,
                                  enum relay_result result)
{
    if (result == RELAY_OUT_OF_BUFFERS)
        return client_abort(proxy, client, PROXY_EVENT_OUT_OF_BUFFERS);
    if (result == RELAY_WRONG_CONTENT)
        return signed_refuse_body(proxy, client);
    if (client->server->stage != ANSWER_AWAITED)
        return client_abort(proxy, client, PROXY_EVENT_BAD_REQUESTS);
    return reply_fault(proxy, client, 400, "The chunked body is malformed.");
}

static enum relay_result upload(struct proxy *proxy, struct client *client, size_t carried)
{
    struct tcp *server = &client->server->tcp;
    enum relay_result result;

    if (client->tcp.received.length > carried) {
        client->awaits_continue = false;
        if (UNLIKELY(client->checks_body) && !(server->failed && server->was_established))
            return relay_signed_body(proxy, client, carried);
    }
    if (UNLIKELY(server->failed && server->was_established))
        result = relay_content(proxy, &client->tcp, NULL, &client->body, client->ticket);
    else
        result = relay_body(proxy, &client->tcp, server, &client->body, carried, client->ticket);
    if (http_body_ended(&client->body) && !client->tcp.received.length)
        tcp_delay_ack(&client->tcp);
    return result;
}

RARE static void give_up_start(struct proxy *proxy, struct client *client,
                               struct approach *approach)
{
    if (approach->is_gated)
        gate_exit(&approach->gate);
    head_drop_request(proxy, client);
}

RARE enum step exchange_fail_to_start(struct proxy *proxy, struct client *client,
                                      struct approach *approach)
{
    give_up_start(proxy, client, approach);
    if (!approach->rota->count)
        return reply_unreachable(proxy, client);
    return reply_fault(proxy, client, 503, "The gateway has no connection to spare.");
}

bool exchange_take_server(struct proxy *proxy, struct client *client, struct approach *approach)
{
    if (UNLIKELY(!approach->rota->count))
        return false;

    struct server *server = pool_take(proxy, pool_pick(proxy, approach->rota), client, true);

    if (UNLIKELY(!server))
        return false;
    if (UNLIKELY(approach->is_gated))
        server->seat = (uint16_t)(approach - proxy->approaches + 1);
    server->asked_at = proxy->now;
    server->tally = &approach->tally->answers[approach->lane];
    client->servers_tried = 1;
    client->was_forwarded = true;
    if (client->ticket)
        client->ticket->started_at = proxy->now;
    return true;
}

/* Keeps them from the server. False if the request cannot be taken on for now. */
OUT_OF_LINE static bool take_credentials(struct proxy *proxy, struct client *client,
                                         const struct config_service *service)
{
    if (service->auth)
        signed_trim_target(proxy, client, service->auth);
    if (service->sessions.lifetime && !session_prepare_request(proxy, client))
        return false;
    if (service->auth)
        signed_withhold_fields(&proxy->request.head, service->auth);
    return true;
}

enum step exchange_start(struct proxy *proxy, struct client *client, struct approach *approach)
{
    if (UNLIKELY(approach->takes_credentials) &&
        !take_credentials(proxy, client, approach->service)) {
        give_up_start(proxy, client, approach);
        return wsdl_fetch_refuse(proxy, client);
    }
    if (UNLIKELY(!exchange_take_server(proxy, client, approach)))
        return exchange_fail_to_start(proxy, client, approach);

    struct server *server = client->server;

    client->state = CLIENT_EXCHANGING;
    if (server->is_reused && client->may_repeat)
        tcp_keep_acked(&server->tcp);

    struct edited_head head = head_forward_request(proxy, client, approach);
    enum relay_result result =
        head.is_whole ? upload(proxy, client, head.carried) : RELAY_OUT_OF_BUFFERS;

    if (UNLIKELY(result > RELAY_MOVED))
        return fail_upload(proxy, client, result);
    tcp_schedule(&proxy->stack, &server->tcp);
    tcp_schedule(&proxy->stack, &client->tcp);
    client_set_deadline(proxy, client, timeout_of(proxy, client));
    if (UNLIKELY(!http_body_ended(&client->body)))
        pace_note(proxy, client, is_waiting_for_client(client));

    /* A half-closed client sends nothing more to wake us, so look now whether its body is whole. */
    return UNLIKELY(client->tcp.peer_closed) ? STEP_AGAIN : STEP_WAIT;
}

/* Hands all that was queued for the server to a connection to `upstream`. */
RARE static enum step send_again(struct proxy *proxy, struct client *client,
                                 struct upstream *upstream)
{
    struct server *old = client->server;
    struct server *fresh = pool_take(proxy, upstream, client, false);

    if (!fresh)
        return reply_unreachable(proxy, client);
    tcp_take_over_sending(&fresh->tcp, &old->tcp);
    evict_set_lagging(proxy, old, false);
    fresh->asked_at = old->asked_at;
    fresh->tally = old->tally;
    fresh->seat = old->seat;
    old->seat = 0;
    pool_abort(proxy, old);
    client->server = fresh;
    proxy_count(proxy, PROXY_EVENT_RETRIES);
    return STEP_AGAIN;
}

RARE enum step exchange_try_another_server(struct proxy *proxy, struct client *client)
{
    struct upstream *failed = client->server->upstream;
    struct rota *rota = failed->rota;
    uint32_t choices = rota->count + !failed->next; /* it may have left the rota meanwhile */

    pool_shun(proxy, failed);
    if (client->servers_tried >= MIN(choices, MOST_SERVERS_TRIED))
        return reply_unreachable(proxy, client);
    client->servers_tried++;
    return send_again(proxy, client, pool_pick(proxy, rota));
}

/* To the same server, unless that takes no more requests. */
RARE static enum step send_afresh(struct proxy *proxy, struct client *client)
{
    struct upstream *upstream = client->server->upstream;

    if (!upstream->rota->count)
        return reply_unreachable(proxy, client);
    return send_again(proxy, client, upstream->next ? upstream : pool_pick(proxy, upstream->rota));
}

/* RFC 9112 section 9.3.1: the server may have closed a pooled connection just as we reused it. */
static bool may_send_again(const struct server *server)
{
    return tcp_keeps_acked(&server->tcp) && server->tcp.peer_closed && !server->tcp.received.length;
}

static enum step finish(struct proxy *proxy, struct client *client)
{
    if (LIKELY(http_body_ended(&client->body)))
        pool_give_back(proxy, client->server);
    else
        pool_abort(proxy, client->server);
    return client_next_request(proxy, client);
}

/* A server that answers early and keeps the connection may still want the rest of the upload. */
static bool is_finished(const struct client *client)
{
    const struct server *server = client->server;

    return server->stage == ANSWER_ENDED &&
           (http_body_ended(&client->body) || !server->is_reusable || server->tcp.peer_closed);
}

static enum step end_cut_upload(struct proxy *proxy, struct client *client)
{
    if (client->server->stage == ANSWER_AWAITED)
        return reply_fault(proxy, client, 400, "The connection ended within a request body.");
    return client->server->stage == ANSWER_ENDED ? client_close(proxy, client) : STEP_WAIT;
}

bool exchange_could_not_connect(struct server *server)
{
    return !server->tcp.was_established && (server->tcp.failed || tcp_take_deadline(&server->tcp));
}

enum step exchange_step(struct proxy *proxy, struct client *client)
{
    struct server *server = client->server;
    enum relay_result uploaded = RELAY_IDLE;
    enum step step = STEP_WAIT;

    if (UNLIKELY(exchange_could_not_connect(server)))
        return exchange_try_another_server(proxy, client);
    if (UNLIKELY(may_send_again(server)))
        return send_afresh(proxy, client);
    if (UNLIKELY(!http_body_ended(&client->body)))
        uploaded = upload(proxy, client, 0);
    if (UNLIKELY(uploaded > RELAY_MOVED))
        return fail_upload(proxy, client, uploaded);

    bool answered = answer_step(proxy, client, &step);

    if (UNLIKELY(step != STEP_WAIT))
        return step;
    if (LIKELY(is_finished(client)))
        return finish(proxy, client);
    pace_note(proxy, client, is_waiting_for_client(client));
    if (answered || uploaded == RELAY_MOVED)
        client_set_deadline(proxy, client, timeout_of(proxy, client));
    if (!http_body_ended(&client->body) && client->tcp.peer_closed && !client->tcp.received.length)
        return end_cut_upload(proxy, client);
    return STEP_WAIT;
}

OUT_OF_LINE FLATTENED enum step exchange_take_answer(struct proxy *proxy, struct client *client)
{
    enum step step = answer_take_head(proxy, client);

    if (step == STEP_WAIT)
        client_set_deadline(proxy, client, timeout_of(proxy, client));
    return step;
}

enum step exchange_time_out(struct proxy *proxy, struct client *client)
{
    const struct server *server = client->server;
    bool blames_client = is_waiting_for_client(client);

    if (!server->tcp.was_established) {
        pool_shun(proxy, server->upstream);
        return reply_unreachable(proxy, client);
    }
    if (client_allow_for_progress(proxy, client, blames_client ? &client->tcp : &server->tcp,
                                  timeout_of(proxy, client)))
        return STEP_WAIT;
    if (server->stage != ANSWER_AWAITED)
        return client_abort(proxy, client,
                            blames_client ? PROXY_EVENT_CLIENT_TIMEOUTS
                                          : PROXY_EVENT_SERVER_TIMEOUTS);
    if (blames_client)
        return reply_fault(proxy, client, 408, "The request body did not arrive in time.");
    pool_blame(proxy, server->upstream);
    return reply_fault(proxy, client, 504, "The server did not answer in time.");
}
