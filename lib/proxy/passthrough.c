/* A TLS connection that goes to a server as it is. It is judged once, as one request that lasts
 * until it closes, and holds its ticket and its seat for that long. */
#include "http/preface.h"
#include "proxy/internal.h"

static void make_request(struct proxy *proxy)
{
    http_request_of_name(&proxy->request,
                         (struct text){proxy->hello.name, proxy->hello.name_length});
}

enum step passthrough_judge(struct proxy *proxy, struct client *client)
{
    client->is_passthrough = true;
    client->state = CLIENT_AWAITING_HEAD;
    make_request(proxy);
    return client_take_request(proxy, client);
}

void passthrough_read_again(struct proxy *proxy, const struct client *client)
{
    secure_read_hello(proxy, client);
    make_request(proxy);
}

enum step passthrough_refuse(struct proxy *proxy, struct client *client, unsigned status)
{
    return secure_refuse(proxy, client,
                         status >= 500 ? TLS_ALERT_INTERNAL_ERROR : TLS_ALERT_ACCESS_DENIED);
}

OUT_OF_LINE enum step passthrough_start(struct proxy *proxy, struct client *client,
                                        struct approach *approach)
{
    if (!exchange_take_server(proxy, client, approach))
        return exchange_fail_to_start(proxy, client, approach);
    client->state = CLIENT_CONNECTING;
    client->proxy_protocol = approach->service->tls->proxy_protocol;
    tcp_schedule(&proxy->stack, &client->server->tcp);
    client_set_deadline(proxy, client, approach->pool->timeout);
    return STEP_WAIT;
}

static bool tell_origin(struct proxy *proxy, struct client *client)
{
    const struct flow *flow = &client->tcp.flow;
    const struct endpoint source = origin_endpoint(proxy, client);
    const struct endpoint destination = {flow->local, flow->local_port};
    char bytes[PREFACE_PEEK_BYTES];
    struct writer header = WRITER_ON(bytes);

    if (client->proxy_protocol)
        preface_write(&header, client->proxy_protocol, &source, &destination);
    return stream_write(proxy->buffers, &client->server->tcp.sending, writer_text(&header));
}

OUT_OF_LINE enum step passthrough_step(struct proxy *proxy, struct client *client)
{
    struct server *server = client->server;

    if (exchange_could_not_connect(server))
        return exchange_try_another_server(proxy, client);
    if (!server->tcp.was_established)
        return STEP_WAIT;
    server->stage = ANSWER_FLOWING;
    if (!tell_origin(proxy, client))
        return client_abort(proxy, client, PROXY_EVENT_OUT_OF_BUFFERS);
    client->state = CLIENT_TUNNELLING;
    client->scan = (struct http_scan){0};
    proxy_count(proxy, PROXY_EVENT_PASSTHROUGHS);
    return STEP_AGAIN;
}
