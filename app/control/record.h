/* The record: what is told of one request, in the same JSON wherever it is told. */
#pragma once

#include <jansson.h>

#include "policy/policy.h"

struct record {
    nanos time;                         /* since the Unix epoch */
    const struct endpoint *source;      /* or NULL; a port of 0 is unknown */
    const struct endpoint *destination; /* likewise */
    const struct http_request *request; /* NULL if it could not be parsed */
    const struct verdict *verdict;
};

/* Leaves out whatever does not apply. Bytes from the wire that are not printable UTF-8 become %XX.
 * The caller owns the result, which is NULL if memory ran out. */
json_t *record_json(const struct record *record);

/* As a config spells it. */
const char *record_action_name(enum action action);
