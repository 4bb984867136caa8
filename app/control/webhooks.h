/* Calls to webhooks: a bounded backlog, retried with back-off. Each URL has a share of the backlog
 * and of the connections, so that one which is down does not hold up the others. */
#pragma once

#include <jansson.h>

#include "control/courier.h"

#define WEBHOOKS_BACKLOG          16384
#define WEBHOOKS_BACKLOG_PER_URL  2048
#define WEBHOOKS_PARALLEL         64
#define WEBHOOKS_PARALLEL_PER_URL 4
#define WEBHOOKS_ATTEMPTS         8

struct webhooks;

struct webhook_pace {
    nanos timeout;     /* for one attempt */
    nanos first_pause; /* before the second; each later one is twice the last */
};

struct webhook_figures {
    uint64_t delivered;
    uint64_t retries;
    uint64_t failed;  /* refused for good, or out of attempts */
    uint64_t dropped; /* for want of room in the backlog */
    uint32_t pending;
    uint32_t under_way;
    char fault[256]; /* of the last attempt that failed, with no secret of its URL; or empty */
};

struct webhooks *webhooks_create(struct event_base *events, struct webhook_pace pace,
                                 struct error *error);

/* Gives up the calls that are pending. Accepts NULL. */
void webhooks_destroy(struct webhooks *webhooks);

/* Copies `url` and `body`. */
void webhooks_call(struct webhooks *webhooks, const char *url, const json_t *body);

const struct webhook_figures *webhooks_figures(const struct webhooks *webhooks);
