/* The route table, and the way from a request to its route. */
#include "control/api.h"

#include <event2/buffer.h>
#include <event2/listener.h>
#include <stdlib.h>

#include "base/suggest.h"
#include "control/clock.h"

#define MAX_ARGUMENTS 4

/* Past these libevent refuses by itself, without reading on. */
#define MAX_HEAD_BYTES 16384
#define MAX_READ_BYTES (1 << 20)

static const struct route {
    enum evhttp_cmd_type method;
    const char *method_name;
    const char *path;
    void (*answer)(struct api_call *call);
    const char *arguments[MAX_ARGUMENTS + 1];
} routes[] = {
#define METHOD(name) EVHTTP_REQ_##name, #name
    {METHOD(GET), "/v1/status", api_get_status, {NULL}},
    {METHOD(GET), "/v1/clients", api_get_clients, {"limit"}},
    {METHOD(GET), "/v1/quarantine", api_get_quarantine, {NULL}},
    {METHOD(POST), "/v1/quarantine", api_post_quarantine, {"client", "for"}},
    {METHOD(DELETE), "/v1/quarantine", api_delete_quarantine, {"client"}},
#undef METHOD
};

nanos api_merge(struct api *api)
{
    api->merged = clock_steady();
    policy_merge(api->policy, api->merged);
    return api->merged;
}

nanos api_keep_merging(struct api *api)
{
    nanos now = clock_steady();

    return now - api->merged < POLICY_MERGE_INTERVAL ? now : api_merge(api);
}

/* NULL once the call has been refused. */
static const struct route *find_route(struct api_call *call, const char *path)
{
    struct suggestion suggestion = suggest_for(text_of(path));
    char methods[64];
    struct writer allowed = WRITER_ON(methods);

    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        if (i == 0 || strcmp(routes[i].path, routes[i - 1].path) != 0)
            suggest_offer(&suggestion, text_of(routes[i].path));
        if (strcmp(routes[i].path, path) != 0)
            continue;
        if (routes[i].method == evhttp_request_get_command(call->request))
            return &routes[i];
        writer_add(&allowed, allowed.length ? TEXT(", ") : TEXT(""));
        writer_add(&allowed, text_of(routes[i].method_name));
    }
    if (allowed.length) {
        evhttp_add_header(evhttp_request_get_output_headers(call->request), "Allow",
                          writer_string(&allowed));
        api_refuse(call, HTTP_BADMETHOD, NULL, "%s takes only %s", path, methods);
    } else {
        api_refuse(call, HTTP_NOTFOUND, NULL, "unknown path %s%s", quoted(text_of(path)).bytes,
                   suggest_hint(&suggestion));
    }
    return NULL;
}

static bool read_body(struct api_call *call)
{
    struct evbuffer *input = evhttp_request_get_input_buffer(call->request);
    size_t length = evbuffer_get_length(input);
    json_error_t error;

    if (length > API_MAX_BODY_BYTES) {
        return api_refuse(call, HTTP_ENTITYTOOLARGE, NULL, "the body is longer than %d bytes",
                          API_MAX_BODY_BYTES);
    }

    struct text body =
        length ? (struct text){(char *)evbuffer_pullup(input, -1), length} : TEXT("");

    /* RFC 8259 section 8.1: a reader may ignore a byte order mark. */
    if (text_starts_with(body, TEXT("\xef\xbb\xbf")))
        body = text_skip(body, 3);
    call->arguments = json_loadb(body.bytes, body.length, JSON_REJECT_DUPLICATES, &error);
    if (!call->arguments) {
        return api_refuse(call, HTTP_BADREQUEST, NULL, "the body is not JSON: line %d: %s",
                          error.line, quoted(text_of(error.text)).bytes);
    }
    return json_is_object(call->arguments) ||
           api_refuse(call, HTTP_BADREQUEST, NULL, "the body must be a JSON object");
}

/* NULL unless it is UTF-8 without a NUL. */
static json_t *decode(struct text encoded)
{
    char *copy = strndup(encoded.bytes, encoded.length);
    size_t length = 0;
    char *decoded = copy ? evhttp_uridecode(copy, true, &length) : NULL;
    json_t *string = decoded && strlen(decoded) == length ? json_string(decoded) : NULL;

    free(decoded);
    free(copy);
    return string;
}

static bool add_parameter(struct api_call *call, const char *name, json_t *value)
{
    if (!name)
        return api_refuse(call, HTTP_BADREQUEST, NULL, "a parameter's name is not UTF-8 text");
    if (json_object_get(call->arguments, name))
        return api_refuse(call, HTTP_BADREQUEST, name, "%s is repeated",
                          quoted(text_of(name)).bytes);
    return json_object_set(call->arguments, name, value) == 0 ||
           api_refuse(call, HTTP_BADREQUEST, name, "%s is not UTF-8 text",
                      quoted(text_of(name)).bytes);
}

static bool read_query(struct api_call *call, struct text query)
{
    bool is_good = true;

    call->arguments = json_object();
    while (is_good && query.length) {
        struct text pair = text_cut(&query, '&');

        if (!pair.length)
            continue;

        json_t *name = decode(text_cut(&pair, '='));
        json_t *value = decode(pair);

        is_good = add_parameter(call, json_string_value(name), value);
        json_decref(value);
        json_decref(name);
    }
    return is_good;
}

static bool check_argument(struct api_call *call, const struct route *route, const char *name)
{
    struct suggestion suggestion = suggest_for(text_of(name));

    for (const char *const *known = route->arguments; *known; known++) {
        if (strcmp(*known, name) == 0)
            return true;
        suggest_offer(&suggestion, text_of(*known));
    }
    return api_refuse(call, HTTP_BADREQUEST, name, "unknown field %s%s",
                      quoted(text_of(name)).bytes, suggest_hint(&suggestion));
}

static bool read_arguments(struct api_call *call, const struct route *route, const char *query)
{
    bool has_body = route->method == EVHTTP_REQ_POST;
    const char *name;
    json_t *value;

    if (has_body && *query)
        return api_refuse(call, HTTP_BADREQUEST, NULL, "a POST takes a JSON body, not a query");
    if (!(has_body ? read_body(call) : read_query(call, text_of(query))))
        return false;
    json_object_foreach (call->arguments, name, value) {
        if (!check_argument(call, route, name))
            return false;
    }
    return true;
}

static void on_request(struct evhttp_request *request, void *context)
{
    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);
    const char *path = evhttp_uri_get_path(uri);
    const char *query = evhttp_uri_get_query(uri);
    struct api_call call = {.api = context, .request = request};
    const struct route *route = find_route(&call, path ? path : "");

    if (route && read_arguments(&call, route, query ? query : "")) {
        call.now = api_merge(call.api);
        route->answer(&call);
    }
    json_decref(call.arguments);
}

bool api_listen(struct api *api, struct event_base *events, int fd)
{
    api->server = evhttp_new(events);
    if (!api->server)
        return false;
    evhttp_set_gencb(api->server, on_request, api);
    evhttp_set_allowed_methods(api->server, UINT16_MAX); /* the route table does the refusing */
    evhttp_set_max_headers_size(api->server, MAX_HEAD_BYTES);
    evhttp_set_max_body_size(api->server, MAX_READ_BYTES);
    evhttp_set_timeout(api->server, API_TIMEOUT_SECONDS);

    struct evconnlistener *listener =
        evconnlistener_new(events, NULL, NULL, LEV_OPT_CLOSE_ON_EXEC, 0, fd);

    if (listener && evhttp_bind_listener(api->server, listener))
        return true;
    if (listener)
        evconnlistener_free(listener);
    return false;
}

void api_close(struct api *api)
{
    if (api->server)
        evhttp_free(api->server);
    api->server = NULL;
}
