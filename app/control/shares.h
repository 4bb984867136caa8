/* A service's `capacity` as JSON, for `status` and `explain`; docs/quarantine.md lists the fields.
 */
#pragma once

#include <jansson.h>

#include "policy/appraisal.h"

/* Adds `capacity`, with an item for each service that has one, if any does. `client` may be NULL.
 */
void shares_add_json(json_t *object, const struct config *config, const struct policy *policy,
                     const struct client_name *client, nanos now);
