/* Reads requests against a config, for the tests of identity, classification and weight. */
#pragma once

#include "policy/reading.h"

#define DESK_SERVICE "services: {api: {}}\n"
#define DESK_TIME    (1000000000 * SECOND)

struct desk_result {
    struct reading reading;
    unsigned status; /* of a refusal, or 0 */
    bool needs_content;
};

/* Replaces the config that requests are read against. */
const struct config *desk_configure(const char *yaml);

/* `fields` end in CRLF. The result lasts until the next call. */
const struct desk_result *desk_read_at(const struct config_listener *listener, const char *peer,
                                       const char *method_and_target, const char *fields);

/* The same, with whatever else `arrival` holds. */
const struct desk_result *desk_read_as(struct arrival arrival, const char *peer,
                                       const char *method_and_target, const char *fields);

const struct desk_result *desk_read(const char *method_and_target, const char *fields);

const struct desk_result *desk_read_content(const char *method_and_target, const char *fields,
                                            const struct http_content *content);
