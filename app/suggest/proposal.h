/* A config fitted to some traffic, with the evidence for it. docs/suggest.md gives the method. */
#pragma once

#include <jansson.h>

#include "policy/client.h"
#include "replay/inputs.h"
#include "suggest/paths.h"

#define PROPOSAL_MAX_TYPES   24
#define PROPOSAL_MAX_PROXIES 32
#define PROPOSAL_MAX_CAUGHT  1000
#define PROPOSAL_WINDOW      MINUTE
#define PROPOSAL_HEADROOM    3

struct proposed_type {
    char name[CONFIG_MAX_NAME_BYTES + 1];
    struct route route; /* with no method for "default" */
    uint64_t requests;
    nanos median; /* NEVER if none was measured */
    uint32_t weight;
};

struct caught_client {
    struct client_name name;
    nanos since;
    uint64_t requests; /* that went to quarantine */
};

struct proposal {
    uint64_t requests; /* judged; each TLS connection is one */
    uint64_t tls_connections;
    nanos first;
    nanos last;

    struct address proxies[PROPOSAL_MAX_PROXIES];
    size_t proxy_count;

    struct proposed_type types[PROPOSAL_MAX_TYPES + 1]; /* the last is "default" */
    size_t type_count;
    nanos unit; /* the time that weighs 1, or NEVER */

    /* A peak is the most that a client cost within any window. */
    uint64_t clients; /* an estimate, if `is_sampled` */
    bool is_sampled;
    uint64_t median_peak;
    uint64_t ordinary_peak;
    uint64_t limit;

    uint64_t quarantined;
    struct caught_client caught[PROPOSAL_MAX_CAUGHT]; /* most requests first */
    size_t caught_count;
    bool has_more_caught;
};

/* Takes `paths` from `inputs`, and `warn`, which must ignore its context. `proposal` starts zeroed.
 */
bool proposal_fit(struct proposal *proposal, const struct playback *inputs, struct error *error);

/* The config as commented YAML, for free() to release. NULL when memory is short. */
char *proposal_text(const struct proposal *proposal);

json_t *proposal_describe(const struct proposal *proposal, const char *text);
