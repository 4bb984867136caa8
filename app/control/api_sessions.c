#include "base/suggest.h"
#include "base/units.h"
#include "control/api.h"
#include "control/clock.h"
#include "control/values.h"

#define CLIENT_PREFIX TEXT("user=")

static bool read_user(struct api_call *call, struct text *user)
{
    const char *name;

    if (!api_read_text(call, "user", &name))
        return false;
    if (!name)
        return api_refuse(call, HTTP_BADREQUEST, "user", "\"user\" must be given");
    *user = text_of(name);

    const char *fault = user_name_fault(*user);

    /* Else a client's name, pasted from a record, would revoke nothing and seem to succeed. */
    if (!fault && text_starts_with(*user, CLIENT_PREFIX))
        fault = "is a client's name; leave out the \"user=\"";
    return !fault || api_refuse(call, HTTP_BADREQUEST, "user", "%s cannot name a user: it %s",
                                quoted(*user).bytes, fault);
}

/* NULL once the call has been refused. */
static const struct config_service *read_service(struct api_call *call)
{
    const struct config *config = call->api->config;
    const void *chosen = NULL;

    if (!api_read_choice(call, "service", API_CHOICES(config->services, config->service_count),
                         &chosen))
        return NULL;

    const struct config_service *service = chosen;

    if (!service)
        api_refuse(call, HTTP_BADREQUEST, "service", "\"service\" must be given");
    else if (!service->sessions.lifetime)
        api_refuse(call, HTTP_BADREQUEST, "service",
                   "service \"%s\" has no \"sessions\" in the config", service->name);
    else
        return service;
    return NULL;
}

static bool read_lifetime(struct api_call *call, const struct config_service *service,
                          nanos *lifetime)
{
    nanos longest = service->sessions.lifetime;

    if (!api_read_duration(call, "for", lifetime))
        return false;
    if (*lifetime == NEVER)
        *lifetime = longest;
    return *lifetime <= longest ||
           api_refuse(call, HTTP_BADREQUEST, "for",
                      "\"for\" may be at most %s, the sessions.lifetime of service \"%s\"",
                      duration_string(longest).bytes, service->name);
}

void api_post_sessions(struct api_call *call)
{
    struct text user = {0};
    const struct config_service *service = read_user(call, &user) ? read_service(call) : NULL;
    nanos lifetime;

    if (!service || !read_lifetime(call, service, &lifetime))
        return;

    nanos expires_at = (clock_wall() + lifetime) / MILLISECOND * MILLISECOND;
    char bytes[SESSION_MAX_TOKEN_BYTES];
    struct writer token = WRITER_ON(bytes);

    sessions_issue(call->api->session_store.sessions, user, service, expires_at, &token);
    evhttp_add_header(evhttp_request_get_output_headers(call->request), "Cache-Control",
                      "no-store");
    api_reply(call, json_pack("{ss% ss% ss so}", "token", token.bytes, token.length, "user",
                              user.bytes, user.length, "service", service->name, "expires_at",
                              date_json(expires_at)));
}

void api_delete_sessions(struct api_call *call)
{
    struct text user = {0};
    struct error error;
    nanos now = clock_wall();

    if (!read_user(call, &user))
        return;
    if (!call->api->config->has_sessions)
        api_refuse(call, HTTP_BADREQUEST, NULL, "no service has \"sessions\" in the config");
    else if (!session_store_revoke(&call->api->session_store, keeper_scribe(call->api->keeper),
                                   user, now, &error))
        api_refuse(call, HTTP_SERVUNAVAIL, NULL, "%s", error.message);
    else
        api_reply_once_stored(call, json_pack("{ss% so}", "user", user.bytes, user.length,
                                              "revoked_at", date_json(now)));
}
