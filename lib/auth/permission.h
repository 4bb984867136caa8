/* Whether the statements that cover a service let a request through. One that denies wins; else the
 * first that allows decides; and with neither, the request is refused. */
#pragma once

#include "auth/petition.h"

/* What statements may ask of a request, beyond its petition. */
struct circumstances {
    const struct config_service *service;
    const struct http_request *request;
    const struct address *address;
    struct text host; /* normalised */
    struct text resource;
    nanos wall_time;
    char *scratch; /* room for twice the head, and once more the path */
};

/* The statement that decides, or NULL if none matches. */
const struct config_statement *permission_decide(const struct config *config,
                                                 const struct petition *petition,
                                                 const struct circumstances *circumstances);

/* Why a server might take the request for another than the one that is authorised; or NULL. The
 * sentence is constant, and safe inside a JSON string. */
const char *permission_find_ambiguity(const struct http_request *request);
