/* The HTTP and JSON API. Its routes are listed in api.c, and described in docs/api.md. */
#pragma once

#include <event2/http.h>

#include "control/callers.h"
#include "control/control.h"
#include "control/herald.h"
#include "control/token.h"

#define API_MAX_BODY_BYTES  16384
#define API_DEFAULT_CLIENTS 20
#define API_MAX_CLIENTS     10000

struct api {
    const struct config *config;
    struct policy *policy;
    const struct control_plane_hooks *hooks;
    struct herald *herald;
    struct evhttp *local;  /* on the Unix socket */
    struct evhttp *remote; /* on `control.listen`, or NULL; the next three go with it */
    struct token token;
    struct callers callers;
    uint64_t unauthorised;
    nanos started;
    nanos merged; /* when it was last done */
    bool is_draining;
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

/* Adds the figures of `control.listen`, if there is one. */
void api_describe_port(const struct api *api, json_t *status);

/* Finds the route, reads its arguments and lets it answer. */
void api_dispatch(struct api_call *call);

/* Reads the body of a POST, else the query, and refuses any name that is not in `known`, which ends
 * with NULL. Like every api_read_...(), it has refused the call when it returns false. */
bool api_read_arguments(struct api_call *call, const char *const *known);

/* Returns the time. */
nanos api_merge(struct api *api);

/* For a route with much to do: merges if that has fallen due. Returns the time. */
nanos api_keep_merging(struct api *api);

/* Takes over `reply`, as api_list_add() does `item`. */
void api_reply(struct api_call *call, json_t *reply);

/* RFC 9457 problem details. `field` is the argument at fault, or NULL. Returns false. */
PRINTF_LIKE(4, 5)
bool api_refuse(struct api_call *call, int status, const char *field, const char *format, ...);

/* Replies {"NAME": [...], "total": N}, without holding the items as a tree or holding up merges. */
void api_list_begin(struct api_call *call, const char *name);
void api_list_add(struct api_call *call, json_t *item);
void api_list_end(struct api_call *call, uint64_t total);

json_t *api_client_json(const struct client_name *client);
json_t *api_per_json(enum profile_per per);

void api_get_status(struct api_call *call);
void api_get_clients(struct api_call *call);
void api_get_quarantine(struct api_call *call);
void api_post_quarantine(struct api_call *call);
void api_delete_quarantine(struct api_call *call);
