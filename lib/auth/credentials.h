/* Where credentials travel in a request: finding them, and keeping them from servers and logs. */
#pragma once

#include "auth/failure.h"
#include "http/head.h"

struct credentials {
    enum proof_method method; /* of those that the service takes */
    struct text text;         /* what follows the scheme, if they are in the Authorization field */
};

/* PROOF_MISSING if there are none, and PROOF_SEVERAL if it is not plain which ones count. */
enum proof_failure credentials_find(const struct config_auth *auth,
                                    const struct http_request *request,
                                    struct credentials *credentials);

/* Whether a field has credentials of a method that the service takes. */
bool credentials_in_field(const struct config_auth *auth, const struct http_field *field);

bool credentials_are_presigned(struct text query);

/* Whether a `name=value` is one of those that a presigned URL adds. */
bool credentials_in_parameter(struct text parameter);

/* Whether the value of a parameter with this name must not be shown. */
bool credentials_name_is_secret(struct text name);
