/* A connection to a TLS address. The name in its ClientHello picks a service, which either passes
 * it through or terminates it. After that, the rest of the proxy sees plain streams. */
#include "base/printable.h"
#include "http/target.h"
#include "policy/classify.h"
#include "proxy/internal.h"

_Static_assert(TLS_MAX_HANDSHAKE_BYTES <= PROXY_ANSWER_HEAD_BYTES, "a hello fits the scratch");
_Static_assert(TLS_MAX_NAME_BYTES <= HTTP_MAX_HOST_BYTES, "a server name is read as a host");

enum step secure_refuse(struct proxy *proxy, struct client *client, enum tls_alert alert)
{
    const char record[] = {TLS_RECORD_ALERT, 3, 3, 0, 2, SSL3_AL_FATAL, (char)alert};

    stream_write(proxy->buffers, &client->tcp.sending, (struct text){record, sizeof record});
    return client_close(proxy, client);
}

enum tls_result secure_read_hello(struct proxy *proxy, const struct client *client)
{
    size_t length = MIN(client->tcp.received.length, TLS_MAX_HANDSHAKE_BYTES);

    chunks_copy(client->tcp.received.first, 0, length, proxy->gathered);
    return tls_hello_read((struct text){proxy->gathered, length}, &proxy->hello);
}

static const struct config_service *service_of(const struct proxy *proxy,
                                               const struct client *client, struct text host)
{
    char bytes[HTTP_MAX_HOST_BYTES];

    return classify_host(proxy->config, client->listener, http_host_normalise(host, bytes));
}

/* A client that knows only our address sends no name, and may yet have a good Host. */
static const struct config_service *first_to_terminate(const struct config_listener *listener)
{
    for (size_t i = 0; i < listener->service_count; i++) {
        if (config_terminates_tls(listener->services[i]))
            return listener->services[i];
    }
    return NULL;
}

static enum step steer(struct proxy *proxy, struct client *client)
{
    struct text name = {proxy->hello.name, proxy->hello.name_length};
    const struct config_service *service = service_of(proxy, client, name);

    if (!service) {
        proxy_count(proxy, PROXY_EVENT_UNKNOWN_SERVER_NAMES);
        service = first_to_terminate(client->listener);
    }
    if (!service)
        return secure_refuse(proxy, client, TLS_ALERT_UNRECOGNIZED_NAME);
    if (service->tls->is_passthrough)
        return passthrough_judge(proxy, client);
    if (!tls_session_start(&proxy->handshakes->engine, &client->tcp, service, name))
        return client_abort(proxy, client, PROXY_EVENT_HANDSHAKES_REFUSED);
    client->is_secure = true;
    client->state = CLIENT_SHAKING;
    return STEP_AGAIN;
}

static enum step refuse_bad_hello(struct proxy *proxy, struct client *client)
{
    proxy_count(proxy, PROXY_EVENT_BAD_HELLOS);
    if (printable_length(text_first(stream_front(&client->tcp.received), 1)))
        return reply_fault(proxy, client, 400, "This port speaks TLS: use https.");
    return secure_refuse(proxy, client, TLS_ALERT_DECODE_ERROR);
}

/* The hello, the handshake and the first head share one `head_timeout`. */
OUT_OF_LINE enum step secure_await_hello(struct proxy *proxy, struct client *client)
{
    struct tcp *tcp = &client->tcp;
    enum tls_result result = TLS_INCOMPLETE;

    if (!tcp->received.length)
        return tcp->peer_closed || proxy->is_draining ? client_close(proxy, client) : STEP_WAIT;
    if (tcp->received.length >= client->hello_needed) {
        result = secure_read_hello(proxy, client);
        client->hello_needed = (uint32_t)proxy->hello.needed;
    }

    bool waits = result == TLS_INCOMPLETE && !tcp->peer_closed &&
                 client->hello_needed <= TLS_MAX_HANDSHAKE_BYTES;

    tcp_set_gathering(tcp, waits);
    tcp_schedule(&proxy->stack, tcp);
    if (waits)
        return STEP_WAIT;
    client->hello_needed = 0;
    return result == TLS_DONE ? steer(proxy, client) : refuse_bad_hello(proxy, client);
}

/* A request may be for another service than the handshake was only if it would have been the same
 * handshake. Else a client could dodge one service's `client_ca` by greeting its neighbour. */
static bool is_misdirected(const struct proxy *proxy, const struct client *client,
                           const struct config_service *greeted)
{
    const struct http_request *request = &proxy->request;

    if (client->listener->service_count <= 1)
        return false;

    const struct config_service *asked =
        service_of(proxy, client, request->authority.length ? request->authority : request->host);

    return asked && asked != greeted && !config_tls_is_alike(asked->tls, greeted->tls);
}

void secure_vouch(const struct proxy *proxy, const struct client *client, struct arrival *arrival)
{
    static const struct config_listener with_no_service = {.is_tls = true};
    const struct tls_session *session = client_session(proxy, client);

    arrival->user = session->user;
    if (is_misdirected(proxy, client, session->service))
        arrival->listener = &with_no_service;
}

struct text secure_server_name(const struct proxy *proxy, const struct client *client)
{
    if (client->is_secure)
        return client_session(proxy, client)->server_name;
    return client->is_passthrough ? proxy->request.host : TEXT("");
}
