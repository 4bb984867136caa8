/* The JSON for values that replies and events have in common. */
#pragma once

#include <jansson.h>

#include "policy/listing.h"

json_t *client_json(const struct client_name *client);

/* Rounded up to the millisecond. */
json_t *seconds_json(nanos duration);

/* Adds `window_seconds` or `window_requests`. */
void window_add_json(json_t *object, const struct config_period *window);
