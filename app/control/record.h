/* The record: what is told of one request, in the same JSON wherever it is told. It is one line of
 * ASCII that leaves out whatever does not apply. Bytes from the wire that are not printable UTF-8
 * become %XX. */
#pragma once

#include <jansson.h>

#include "policy/decisions.h"

struct record {
    const struct config *config;        /* which says what is secret */
    nanos time;                         /* since the Unix epoch */
    const struct endpoint *source;      /* or NULL; a port of 0 is unknown */
    const struct endpoint *destination; /* likewise */
    const struct http_request *request; /* or NULL; only its method, target and host are read */
    struct text server_name;            /* of a TLS connection */
    struct text resource;               /* only if the target does not show it */
    const struct verdict *verdict;
    uint32_t cost; /* as the server reported it, or 0 */
};

/* It points into `decision`, and to `request`, which is filled in. */
struct record record_of_decision(const struct config *config, const struct decision *decision,
                                 struct http_request *request);

/* Writes nothing if the target does not show it. The record has a request and a type. */
void record_write_resource(struct writer *writer, const struct record *record);

/* Enough room for the whole line. */
size_t record_most_bytes(const struct record *record);

/* For a request that went no further than its verdict: a refusal has the gateway's `status`. */
void record_write(struct writer *writer, const struct record *record);

/* The same as a tree, for adding to. NULL when memory is short. */
json_t *record_json(const struct record *record);

/* The same in two parts, for a request whose answer is still to come. A `status` of 0 and a
 * `duration` of NEVER are unknown. */
void record_write_start(struct writer *writer, const struct record *record);
void record_write_end(struct writer *writer, unsigned status, nanos duration);
