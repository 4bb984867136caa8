/* A request as a front end puts it to a judge. */
#pragma once

#include "config/config.h"
#include "http/content.h"

struct arrival {
    const struct http_request *request;
    const struct http_content *body; /* may be NULL until a verdict is PENDING_BODY */
    const struct address *peer;
    const struct config_listener *listener; /* NULL: any service may match, else the first */
};
