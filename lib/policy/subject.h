/* A request while it is being read, with the forms of it that the config may ask about. Each form
 * is worked out when it is first wanted. */
#pragma once

#include "config/config.h"
#include "http/head.h"
#include "http/pattern.h"
#include "http/target.h"

struct subject {
    const struct http_request *request;
    struct text host; /* without `bytes` until it is worked out, as is `path` */
    struct text path;
    struct text captures[HTTP_MAX_CAPTURES]; /* for the type that matched last */
    char host_bytes[HTTP_MAX_HOST_BYTES];
    char path_bytes[CONFIG_MAX_HEAD_BYTES];

    /* For decoded values. A cookie may be wanted twice: by its name, and within its field. */
    char value_bytes[2 * CONFIG_MAX_HEAD_BYTES];
};

/* The request's head is at most CONFIG_MAX_HEAD_BYTES long. */
static inline void subject_start(struct subject *subject, const struct http_request *request)
{
    subject->request = request;
    subject->host.bytes = NULL;
    subject->path.bytes = NULL;
}

/* RFC 9112 section 3.2.2: the host in an absolute target overrides the Host field. */
static inline struct text subject_host(struct subject *subject)
{
    const struct http_request *request = subject->request;

    if (!subject->host.bytes)
        subject->host = http_host_normalise(
            request->authority.length ? request->authority : request->host, subject->host_bytes);
    return subject->host;
}

static inline struct text subject_path(struct subject *subject)
{
    if (!subject->path.bytes)
        subject->path = http_path_normalise(subject->request->path, subject->path_bytes);
    return subject->path;
}
