/* A request that is weighed or proved by its body. The body stays in the client's stream behind its
 * head, and is scanned as it arrives. Once that can be judged, the request is taken again from its
 * head. */
#include "proxy/heads.h"

#define CONTINUE TEXT("HTTP/1.1 100 Continue\r\n\r\n")

/* Takes what has arrived of the body since `progress`. */
static enum http_content_state take_new_bytes(const struct stream *stream, size_t head_length,
                                              struct http_body *framing,
                                              struct http_content_progress *progress, size_t most,
                                              char *room)
{
    enum http_content_state state = HTTP_CONTENT_AWAITED;
    size_t seen = head_length + progress->framed_length;

    for (const struct chunk *chunk = stream->first; chunk && state == HTTP_CONTENT_AWAITED;
         chunk = chunk->next) {
        if (seen < chunk->length)
            state = http_content_take(framing, progress, text_skip(chunk_text(chunk), seen), most,
                                      room);
        seen -= MIN(seen, chunk->length);
    }
    return state;
}

/* A short body is held even if it need not be, so that no server sees the head of a forgery. */
static bool may_stream(const struct client *client, const struct verdict *verdict)
{
    return verdict->reading.proof.owes_body &&
           (!client->has_length || client->body.remaining > HTTP_MAX_CONTENT_BYTES);
}

OUT_OF_LINE bool content_judge(struct proxy *proxy, struct client *client, struct arrival arrival,
                               struct verdict *verdict)
{
    struct http_content content = {.state = HTTP_CONTENT_UNKNOWN};

    if (!may_stream(client, verdict)) {
        struct http_content_progress progress = {0};
        struct http_body framing = client->body;

        content.state =
            take_new_bytes(&client->tcp.received, arrival.request->head.bytes.length, &framing,
                           &progress, config_held_bytes(proxy->config), proxy->held);
        if (content.state == HTTP_CONTENT_AWAITED)
            return false;
        content.bytes = (struct text){proxy->held, progress.length};
        client->awaits_continue = false;
    }
    arrival.body = &content;
    judge_request(proxy->judge, &arrival, proxy->now, verdict);
    if (verdict->reading.proof.owes_body)
        signed_expect_body(proxy, client);
    return true;
}

/* As for a head, more bytes do not extend the time: nothing has been charged for it yet. */
OUT_OF_LINE enum step content_await(struct proxy *proxy, struct client *client)
{
    /* RFC 9110 section 10.1.1. No server can be asked, since the body decides which it will be. */
    if (client->awaits_continue && !stream_write(proxy->buffers, &client->tcp.sending, CONTINUE))
        return client_abort(proxy, client, PROXY_EVENT_OUT_OF_BUFFERS);
    client->state = CLIENT_AWAITING_CONTENT;
    client->head_length = (uint32_t)proxy->request.head.bytes.length;
    client->content = (struct http_content_progress){0};
    client_set_deadline(proxy, client, proxy->config->limits.head_timeout);
    return STEP_AGAIN;
}

RARE void content_give_up(struct proxy *proxy, struct client *client)
{
    client->state = CLIENT_AWAITING_HEAD;
    client->scan = (struct http_scan){0};
    if (client->tcp.received.length && head_read_request(proxy, client) == HEAD_READY)
        escort_begin_unjudged(proxy, client);
}

OUT_OF_LINE enum step content_step(struct proxy *proxy, struct client *client)
{
    bool is_awaited =
        take_new_bytes(&client->tcp.received, client->head_length, &client->body, &client->content,
                       config_held_bytes(proxy->config), NULL) == HTTP_CONTENT_AWAITED;

    tcp_set_gathering(&client->tcp, is_awaited);
    tcp_schedule(&proxy->stack, &client->tcp);
    if (is_awaited && client->tcp.peer_closed) {
        content_give_up(proxy, client);
        return reply_fault(proxy, client, 400, "The connection ended within a request body.");
    }
    if (is_awaited)
        return STEP_WAIT;
    client->state = CLIENT_AWAITING_HEAD;
    client->scan = (struct http_scan){0};
    return STEP_AGAIN;
}
