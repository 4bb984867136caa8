/* The JSON for values that replies and events have in common. */
#pragma once

#include <jansson.h>

#include "policy/listing.h"

json_t *client_json(const struct client_name *client);

/* Rounded up to the millisecond. */
json_t *seconds_json(nanos duration);

/* Adds `window_seconds` or `window_requests`. */
void window_add_json(json_t *object, const struct config_period *window);

json_t *listing_json(const struct listing *listing);

/* Something that happened to a client at `time`, on the steady clock. */
json_t *event_json(const char *event, nanos time, const struct breach *breach);

/* Adds a listing's `service` or `type`, if it is confined to one. */
void scope_add_json(json_t *object, const struct listing *listing);

/* A moment on the steady clock, as the wall clock now places it, to the second. */
json_t *moment_json(nanos steady);
