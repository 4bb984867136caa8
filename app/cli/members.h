/* Reads the members of a reply, for showing them. */
#pragma once

#include <jansson.h>

#include "config/profile.h"

/* "" if there is none. */
const char *member_text(const json_t *object, const char *name);

/* 0 if there is none. */
json_int_t member_integer(const json_t *object, const char *name);
double member_number(const json_t *object, const char *name);

bool member_is_true(const json_t *object, const char *name);

/* Of one that is given in seconds. */
nanos member_duration(const json_t *object, const char *name);

/* From `window_seconds` or `window_requests`. */
struct period_string member_window(const json_t *object);
