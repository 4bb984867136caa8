/* The route table, and the way from a request to its route. */
#include "control/api.h"

#include "base/suggest.h"

#define MAX_ARGUMENTS 8

static const struct route {
    enum evhttp_cmd_type method;
    const char *method_name;
    const char *path;
    void (*answer)(struct api_call *call);
    const char *arguments[MAX_ARGUMENTS + 1];
} routes[] = {
#define METHOD(name) EVHTTP_REQ_##name, #name
#define READING      "client", "address", "service", "type"
    {METHOD(GET), "/v1/status", api_get_status, {NULL}},
    {METHOD(GET), "/metrics", api_get_metrics, {NULL}},
    {METHOD(GET), "/v1/capture", api_get_capture, {"client", "count", "for", "size"}},
    {METHOD(DELETE), "/v1/capture", api_delete_capture, {NULL}},
    {METHOD(POST), "/v1/reload", api_post_reload, {NULL}},
    {METHOD(GET), "/v1/clients", api_get_clients, {"limit"}},
    {METHOD(GET), "/v1/quarantine", api_get_quarantine, {"limit"}},
    {METHOD(POST), "/v1/quarantine", api_post_quarantine, {"client", "for"}},
    {METHOD(DELETE), "/v1/quarantine", api_delete_quarantine, {"client"}},
    {METHOD(GET), "/v1/suspensions", api_get_suspensions, {"limit"}},
    {METHOD(POST), "/v1/suspensions", api_post_suspensions, {"client", "for"}},
    {METHOD(DELETE), "/v1/suspensions", api_delete_suspensions, {"client"}},
    {METHOD(GET), "/v1/allowed", api_get_allowed, {NULL}},
    {METHOD(POST), "/v1/allowed", api_post_allowed, {"client"}},
    {METHOD(DELETE), "/v1/allowed", api_delete_allowed, {"client"}},
    {METHOD(GET), "/v1/blocked", api_get_blocked, {NULL}},
    {METHOD(POST), "/v1/blocked", api_post_blocked, {"client"}},
    {METHOD(DELETE), "/v1/blocked", api_delete_blocked, {"client"}},
    {METHOD(GET), API_JWKS_PATH, api_get_jwks, {NULL}},
    {METHOD(GET), "/v1/explain", api_get_explain, {READING}},
    {METHOD(POST), "/v1/allow", api_post_allow, {READING, "weight"}},
    {METHOD(GET), "/v1/usage", api_get_usage, {"from", "to", "by"}},
    {METHOD(POST), "/v1/usage", api_post_usage, {READING, "cpu", "disk_ops", "disk_bytes", "cost"}},
    {METHOD(POST), "/v1/traces", api_post_traces, {NULL}},
    {METHOD(GET), "/v1/profiles", api_get_profiles, {NULL}},
    {METHOD(GET), "/v1/profile", api_get_profile, {"profile"}},
    {METHOD(POST), "/v1/profile", api_post_profile, {"profile", "params"}},
    {METHOD(DELETE), "/v1/profile", api_delete_profile, {"profile"}},
    {METHOD(POST), "/v1/assignments", api_post_assignments, {"client", "profile"}},
    {METHOD(DELETE), "/v1/assignments", api_delete_assignments, {"client"}},
    {METHOD(GET), "/v1/servers", api_get_servers, {NULL}},
    {METHOD(POST), "/v1/servers", api_post_servers, {"server", "service", "pool"}},
    {METHOD(DELETE), "/v1/servers", api_delete_servers, {"server", "service", "pool"}},
    {METHOD(POST), "/v1/drains", api_post_drains, {"server", "service", "pool"}},
    {METHOD(POST), "/v1/sessions", api_post_sessions, {"user", "service", "for"}},
    {METHOD(DELETE), "/v1/sessions", api_delete_sessions, {"user"}},
    {METHOD(GET), "/v1/keys", api_get_keys, {NULL}},
    {METHOD(POST),
     "/v1/keys",
     api_post_keys,
     {"id", "user", "account", "issuer", "algorithm", "secret_base64", "public_key"}},
    {METHOD(DELETE), "/v1/keys", api_delete_keys, {"id"}},
#undef READING
#undef METHOD
};

json_t *api_describe_routes(void)
{
    json_t *rows = json_array();

    for (const struct route *route = routes; route < routes + COUNT_OF(routes); route++) {
        json_t *arguments = json_array();

        for (const char *const *name = route->arguments; *name; name++)
            json_array_append_new(arguments, json_string(*name));
        json_array_append_new(rows, json_pack("{ss ss so}", "method", route->method_name, "path",
                                              route->path, "arguments", arguments));
    }
    return rows;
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

void api_dispatch(struct api_call *call)
{
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(call->request));
    const struct route *route = find_route(call, path ? path : "");

    if (route && (route->answer == api_post_traces || api_read_arguments(call, route->arguments))) {
        call->now = api_merge(call->api);
        route->answer(call);
    }
    json_decref(call->arguments);
}
