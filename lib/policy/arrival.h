/* A request as a front end puts it to a judge. */
#pragma once

#include "base/mac.h"
#include "config/config.h"
#include "http/content.h"

struct arrival {
    const struct http_request *request;
    const struct http_content *body;        /* may be NULL until a verdict is PENDING_BODY */
    const struct address *peer;             /* or the source that its PROXY header gives */
    const struct config_listener *listener; /* NULL: any service may match, else the first */
    mac_word mac;     /* that its frames came from; 0 if unknown, as it is behind a PROXY header */
    struct text user; /* as a client certificate or a session has proved it; else empty */
};
