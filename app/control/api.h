/* The HTTP and JSON API. Its routes are listed in api.c, and described in docs/api.md. */
#pragma once

#include <event2/http.h>

#include "cluster/cluster.h"
#include "control/auditor.h"
#include "control/callers.h"
#include "control/control.h"
#include "control/herald.h"
#include "control/keeper.h"
#include "control/metering.h"
#include "control/session_store.h"
#include "control/token.h"

#define API_MAX_BODY_BYTES  16384
#define API_DEFAULT_CLIENTS 20
#define API_MAX_CLIENTS     10000
#define API_JWKS_PATH       "/.well-known/jwks.json"
#define API_KNOWN_EXPORTS   1024

/* Those that libevent has no name for. */
#define HTTP_UNAUTHORISED      401
#define HTTP_CONFLICT          409
#define HTTP_UNSUPPORTED_MEDIA 415
#define HTTP_UNPROCESSABLE     422

/* What has been posted to /v1/traces. */
struct api_exports {
    uint64_t count;
    uint64_t refused;
    uint64_t spans;
    uint64_t rejected_spans;
    uint64_t prints[API_KNOWN_EXPORTS]; /* hashes of the last ones, by their number */
};

struct api {
    const struct config *config;
    struct policy *policy;
    const struct control_plane_hooks *hooks;
    struct reloader *reloader;
    struct herald *herald;
    struct auditor *auditor;
    struct metering *metering; /* or NULL */
    struct cluster *cluster;   /* likewise */
    struct store *store;       /* NULL without `state`, as is the keeper */
    struct keeper *keeper;
    uint64_t revocation_mark; /* the scribe's, after the last key was revoked */
    struct fleet *fleet;
    struct session_store session_store;
    struct evhttp *local;  /* on the Unix socket */
    struct evhttp *remote; /* on `control.listen`, or NULL; the next four go with it */
    struct token token;
    struct token next_token;
    struct callers callers;
    uint64_t unauthorised;
    nanos started;
    nanos merged; /* when it was last done */
    bool is_draining;
    struct api_exports exports;
    struct recorder *recorder;      /* of the latest capture, or NULL */
    struct pending_report *reports; /* on usage, oldest first; that one is being worked on */
};

/* One request. A route answers it with api_reply(), api_list_end() or api_refuse(). */
struct api_call {
    struct api *api;
    struct evhttp_request *request;
    json_t *arguments; /* the body's members for a POST, else the query's; all known to the route */
    nanos now;
    size_t item_count;
};

/* Serves on the Unix socket `fd`, which stays the caller's, and on `control.listen`. api_close() is
 * safe after a failure. */
bool api_listen(struct api *api, struct event_base *events, int fd, struct error *error);
void api_close(struct api *api);

/* Reads the `next_token`. */
bool api_prepare_port(struct api *api, const struct config *config, struct error *error);

/* Adds the figures of `control.listen`, if there is one. */
void api_describe_port(const struct api *api, json_t *status);

/* Adds `heavy` and `tracing`. */
void api_describe_heavy(const struct api *api, json_t *status);

/* The route table, as rows of `method`, `path` and `arguments`. A test holds docs/openapi.yaml to
 * it. */
json_t *api_describe_routes(void);

/* Finds the route, reads its arguments and lets it answer. */
void api_dispatch(struct api_call *call);

/* Reads the body of a POST, else the query, and refuses any name that is not in `known`, which ends
 * with NULL. Like every api_read_...(), it has refused the call when it returns false. */
bool api_read_arguments(struct api_call *call, const char *const *known);

/* Returns the time. */
nanos api_merge(struct api *api);

/* For a route with much to do: merges if that has fallen due. Returns the time. */
nanos api_keep_merging(struct api *api);

/* Has another thread do `work`, and merges until it is done. Other calls wait. */
bool api_merge_during(struct api *api, bool (*work)(void *context, struct error *error),
                      void *context, struct error *error);

/* Merges until the workers have taken the fleet's changes. False if one does not answer. */
bool api_await_workers(struct api_call *call);

/* Answers the report on usage that is ready, if one is, and starts the next. */
void api_tend_reports(struct api *api);

/* Waits for the one that is being worked on, and refuses the rest. */
void api_end_reports(struct api *api);

/* Takes over `reply`, as api_list_add() does `item`. */
void api_reply(struct api_call *call, json_t *reply);

/* The same, once every change so far is on disk. If that fails, it says so instead. */
void api_reply_once_stored(struct api_call *call, json_t *reply);

/* Its first half. It merges meanwhile, so a listing may not outlast it. */
bool api_await_store(struct api_call *call, struct error *error);

/* The two halves of api_reply(), for a large one. Any thread may do the first. */
void api_write_json(struct evbuffer *out, json_t *value);
void api_reply_with_written(struct api_call *call, struct evbuffer *json);

/* RFC 9457 problem details. `field` is the argument at fault, or NULL. Returns false. */
PRINTF_LIKE(4, 5)
bool api_refuse(struct api_call *call, int status, const char *field, const char *format, ...);

/* Replies {"NAME": [...], "total": N}, without holding the items as a tree or holding up merges. */
void api_list_begin(struct api_call *call, const char *name);
void api_list_add(struct api_call *call, json_t *item);
void api_list_end(struct api_call *call, uint64_t total);

/* The same, with the members of `more`, which it takes over. */
void api_list_end_with(struct api_call *call, uint64_t total, json_t *more);

/* NULL if it was left out, or is null. Such a one reads as NULL, 0 or NEVER in the next three. */
const json_t *api_argument(const struct api_call *call, const char *field);
bool api_read_text(struct api_call *call, const char *field, const char **text);
bool api_read_number(struct api_call *call, const char *field, double most, double *number);
bool api_read_duration(struct api_call *call, const char *field, nanos *duration);

/* Reads "limit", on the rows of a list. Leaves `limit` alone if it was left out. */
bool api_read_limit(struct api_call *call, uint64_t *limit);

/* An array of things that each start with their name, as services, types and profiles do. */
struct api_choices {
    const void *items;
    size_t count;
    size_t size;
};
#define API_CHOICES(array, count) ((struct api_choices){array, count, sizeof *(array)})

/* Leaves `chosen` alone if the field was left out. */
bool api_read_choice(struct api_call *call, const char *field, struct api_choices choices,
                     const void **chosen);

/* Reads "client", which may also name a tenant, an account or a service, up to `widest`. */
bool api_read_client(struct api_call *call, enum profile_per widest, struct client_name *client);

/* Reads "client", and any "address", "service" and "type". The service is else the first. */
bool api_read_reading(struct api_call *call, enum profile_per widest, struct reading *reading);

void api_get_status(struct api_call *call);
void api_get_metrics(struct api_call *call);
void api_get_capture(struct api_call *call);
void api_delete_capture(struct api_call *call);
void api_post_reload(struct api_call *call); /* is answered later */
void api_get_clients(struct api_call *call);
void api_get_quarantine(struct api_call *call);
void api_post_quarantine(struct api_call *call);
void api_delete_quarantine(struct api_call *call);
void api_get_suspensions(struct api_call *call);
void api_post_suspensions(struct api_call *call);
void api_delete_suspensions(struct api_call *call);
void api_get_jwks(struct api_call *call);
void api_get_explain(struct api_call *call);
void api_post_allow(struct api_call *call);
void api_get_usage(struct api_call *call); /* is answered later */
void api_post_usage(struct api_call *call);
void api_post_traces(struct api_call *call); /* reads the body itself */
void api_get_keys(struct api_call *call);
void api_post_keys(struct api_call *call);
void api_delete_keys(struct api_call *call);
void api_post_sessions(struct api_call *call);
void api_delete_sessions(struct api_call *call);
void api_get_profiles(struct api_call *call);
void api_get_profile(struct api_call *call);
void api_post_profile(struct api_call *call);
void api_delete_profile(struct api_call *call);
void api_post_assignments(struct api_call *call);
void api_delete_assignments(struct api_call *call);
void api_get_servers(struct api_call *call);
void api_post_servers(struct api_call *call);
void api_delete_servers(struct api_call *call);
void api_post_drains(struct api_call *call);
void api_get_allowed(struct api_call *call);
void api_post_allowed(struct api_call *call);
void api_delete_allowed(struct api_call *call);
void api_get_blocked(struct api_call *call);
void api_post_blocked(struct api_call *call);
void api_delete_blocked(struct api_call *call);
