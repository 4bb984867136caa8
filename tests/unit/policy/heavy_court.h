/* What the tests of heavy requests share. */
#pragma once

#include "court.h"
#include "harness.h"
#include "policy/heavy.h"

/* Every request but /other has the type `work`. */
#define HEAVY_CONFIG(heavy, profile)                                                               \
    "services: {api: {}}\n"                                                                        \
    "clients: {identify_by: [\"header:X-Tenant\", address], profiles: [standard]}\n"               \
    "request_types: {other: {match: {path: /other}}, work: {heavy: " heavy "}}\n"                  \
    "profiles: {standard: {" profile "}}\n"

#define QUARANTINE_AT(count) "rules: [{when: heavy >= " #count ", then: quarantine}]"

static inline const struct config_type *work_type(const struct court *court)
{
    return &court->config->types[1];
}

static inline uint64_t heavy_count(const struct court *court)
{
    return policy_heavy_count(court->policy, work_type(court));
}
