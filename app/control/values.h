/* The JSON for values that replies and events have in common. */
#pragma once

#include <jansson.h>

#include "policy/listing.h"

/* For a message, which may hold any file's name, or be cut within a character: what is not
 * printable UTF-8 becomes \xNN. jansson would refuse the string, and with it the object around it.
 */
json_t *printable_json(const char *string);

/* The same, but NULL for an empty one, which json_pack()'s "o*" leaves out. */
json_t *fault_json(const char *fault);

struct named_count {
    const char *name;
    uint64_t value;
};

void count_add_json(json_t *object, const char *name, uint64_t value);
void counts_add_json(json_t *object, const struct named_count *counts, size_t length);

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

json_t *date_json(nanos wall);

/* A moment on the steady clock, as the wall clock now places it, to the second. */
json_t *moment_json(nanos steady);
