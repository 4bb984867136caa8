/* The API's two doors: the Unix socket, which its mode guards, and a TCP port behind a token. */
#include <errno.h>
#include <event2/listener.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "control/api.h"
#include "control/otlp.h"
#include "control/recorder.h"

#define TIMEOUT_SECONDS 10
#define BACKLOG         (CALLERS_MAX / 2)

/* Past these libevent refuses by itself, without reading on. */
#define MAX_HEAD_BYTES          16384
#define MAX_READ_BYTES          OTLP_MAX_BYTES
#define MAX_STRANGER_READ_BYTES 65536

static void on_local_request(struct evhttp_request *request, void *api)
{
    api_dispatch(&(struct api_call){.api = api, .request = request});
}

static bool has_token(const struct api *api, struct evhttp_request *request)
{
    const char *field =
        evhttp_find_header(evhttp_request_get_input_headers(request), "Authorization");

    return token_is_borne_by(&api->token, text_of(field ? field : ""));
}

static bool is_public(struct evhttp_request *request)
{
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));

    return path && (strcmp(path, "/metrics") == 0 || strcmp(path, API_JWKS_PATH) == 0);
}

static void on_remote_request(struct evhttp_request *request, void *context)
{
    struct api *api = context;
    struct api_call call = {.api = api, .request = request};

    if (has_token(api, request)) {
        callers_vouch(&api->callers, request);
    } else if (!is_public(request)) {
        api->unauthorised++;
        evhttp_add_header(evhttp_request_get_output_headers(request), "WWW-Authenticate",
                          "Bearer realm=\"spillway\"");
        api_refuse(&call, HTTP_UNAUTHORISED, NULL,
                   "send the token of control.token_file as \"Authorization: Bearer TOKEN\"");
        return;
    }
    api_dispatch(&call);
}

/* Takes over `listener`, which may be NULL. */
static struct evhttp *serve(struct evconnlistener *listener, ev_ssize_t most_read_bytes)
{
    struct evhttp *server = listener ? evhttp_new(evconnlistener_get_base(listener)) : NULL;

    if (!server || !evhttp_bind_listener(server, listener)) {
        if (server)
            evhttp_free(server);
        if (listener)
            evconnlistener_free(listener);
        return NULL;
    }
    evhttp_set_allowed_methods(server, UINT16_MAX); /* the route table does the refusing */
    evhttp_set_max_headers_size(server, MAX_HEAD_BYTES);
    evhttp_set_max_body_size(server, most_read_bytes);
    evhttp_set_timeout(server, TIMEOUT_SECONDS);
    return server;
}

/* NULL with `errno` set. */
static struct evconnlistener *bind_port(struct event_base *events, const struct endpoint *endpoint)
{
    const unsigned options = LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE;
    struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons(endpoint->port)};
    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = htons(endpoint->port)};
    bool is_v4 = address_is_v4(&endpoint->address);

    v4.sin_addr.s_addr = endpoint->address.words[3];
    memcpy(&v6.sin6_addr, endpoint->address.bytes, sizeof v6.sin6_addr);

    struct evconnlistener *listener = evconnlistener_new_bind(
        events, NULL, NULL, options, BACKLOG,
        is_v4 ? (struct sockaddr *)&v4 : (struct sockaddr *)&v6, is_v4 ? sizeof v4 : sizeof v6);

    /* Connections inherit this, and no answer waits for the last to be acknowledged. */
    if (listener)
        setsockopt(evconnlistener_get_fd(listener), IPPROTO_TCP, TCP_NODELAY, &(int){1},
                   sizeof(int));
    return listener;
}

static bool listen_remotely(struct api *api, struct event_base *events, struct error *error)
{
    const struct config_api *settings = &api->config->api;

    if (!token_load(&api->token, settings->token_file, error))
        return false;
    api->remote = serve(bind_port(events, &settings->listen), MAX_STRANGER_READ_BYTES);
    if (!api->remote)
        return error_set(error, "cannot listen on %s: %s; change control.listen%s",
                         endpoint_string(&settings->listen).bytes, strerror(errno),
                         errno == EADDRNOTAVAIL ? " to an address that the kernel has" : "");
    evhttp_set_gencb(api->remote, on_remote_request, api);
    callers_watch(&api->callers, api->remote, &api->token, MAX_READ_BYTES);
    return true;
}

bool api_listen(struct api *api, struct event_base *events, int fd, struct error *error)
{
    api->local =
        serve(evconnlistener_new(events, NULL, NULL, LEV_OPT_CLOSE_ON_EXEC, 0, fd), MAX_READ_BYTES);
    if (!api->local)
        return error_set(error, "cannot serve the API: %s", strerror(errno));
    evhttp_set_gencb(api->local, on_local_request, api);
    return !api->config->api.listen.port || listen_remotely(api, events, error);
}

bool api_prepare_port(struct api *api, const struct config *config, struct error *error)
{
    return !api->remote || token_load(&api->next_token, config->api.token_file, error);
}

void api_close(struct api *api)
{
    api_end_reports(api);
    recorder_destroy(api->recorder);
    api->recorder = NULL;
    if (api->local)
        evhttp_free(api->local);
    if (api->remote)
        evhttp_free(api->remote);
    callers_release(&api->callers);
    api->local = api->remote = NULL;
}

void api_describe_port(const struct api *api, json_t *status)
{
    if (!api->remote)
        return;
    json_object_set_new(
        status, "api",
        json_pack("{sI sI sI}", "connections", (json_int_t)callers_count(&api->callers), "evicted",
                  (json_int_t)api->callers.evicted, "unauthorised", (json_int_t)api->unauthorised));
}
