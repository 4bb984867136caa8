/* A request while it is being read, with the forms of it that the config may ask about. Each form
 * is worked out when it is first wanted. */
#pragma once

#include "config/config.h"
#include "expr/expr.h"
#include "http/content.h"
#include "http/pattern.h"
#include "http/target.h"

struct request_view {
    const struct http_request *request;
    const struct http_content *content; /* NULL if it has not been asked for */
    nanos wall_time;
    struct text host; /* without `bytes` until it is worked out, as is `path` */
    struct text path;
    struct text captures[HTTP_MAX_CAPTURES]; /* for the type that matched last */
    char host_bytes[HTTP_MAX_HOST_BYTES];
    char path_bytes[CONFIG_MAX_HEAD_BYTES];

    /* For decoded values. A cookie may be wanted twice: by its name, and within its field. Keys of
     * JSON match in any letter case, so every variable may want the same part of the content. */
    char value_bytes[2 * CONFIG_MAX_HEAD_BYTES + EXPR_MAX_VARIABLES * HTTP_MAX_CONTENT_BYTES];
};

/* Of a request whose head is over CONFIG_MAX_HEAD_BYTES, only the host may be asked for. */
static inline void request_view_start(struct request_view *view, const struct http_request *request,
                                      const struct http_content *content, nanos wall_time)
{
    view->request = request;
    view->content = content;
    view->wall_time = wall_time;
    view->host.bytes = NULL;
    view->path.bytes = NULL;
}

/* RFC 9112 section 3.2.2: the host in an absolute target overrides the Host field. */
static inline struct text request_view_host(struct request_view *view)
{
    const struct http_request *request = view->request;

    if (!view->host.bytes)
        view->host = http_host_normalise(
            request->authority.length ? request->authority : request->host, view->host_bytes);
    return view->host;
}

static inline struct text request_view_path(struct request_view *view)
{
    if (LIKELY(view->request->has_plain_target))
        return view->request->path;
    if (!view->path.bytes)
        view->path = http_path_normalise(view->request->path, view->path_bytes);
    return view->path;
}
