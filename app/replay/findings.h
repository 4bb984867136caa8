/* All that a replay remembers for its summary and its report. None of it grows with the input. */
#pragma once

#include <jansson.h>

#include "policy/oversight.h"
#include "replay/draft.h"
#include "replay/heaviest.h"
#include "replay/stays.h"

enum {
    FINDINGS_CLIENTS = 32768, /* up to here their figures are exact */
    FINDINGS_TOP_CLIENTS = 50,
    FINDINGS_STAYS = 10000,
    FINDINGS_REFUSALS = 64,
    FINDINGS_DEEDS = 256,
    FINDINGS_WARNINGS = 20,
};

struct type_load {
    const struct config_type *type;
    struct load load;
};

/* The requests that were rejected for one cause. */
struct refusals {
    struct ruling ruling; /* none, unless a rule did it */
    const char *fault;
    unsigned status;
    uint64_t count;
};

/* How often one rule took one action that neither lists nor rejects, or would have but for a dry
 * run. */
struct deeds {
    struct ruling ruling;
    uint64_t count;     /* of requests, or of notices */
    nanos longest_wait; /* in a queue */
};

struct findings {
    const struct config *config;
    const char *config_path; /* NULL for the built-in policy */
    char *const *paths;
    size_t path_count;

    nanos first; /* both 0 until there is a request */
    nanos last;
    struct load total;
    uint64_t tls_connections;
    struct curve curve;
    struct heaviest clients;
    struct type_load *types; /* in the config's order; once finished, heaviest first */
    struct stays stays;
    struct refusals refusals[FINDINGS_REFUSALS];
    size_t refusal_count;
    struct deeds deeds[FINDINGS_DEEDS];
    size_t deed_count;
    struct error warnings[FINDINGS_WARNINGS]; /* the first ones */
    uint64_t warning_count;

    /* Set by findings_finish(). */
    json_t *counts; /* see inputs_play() */
    struct policy_figures figures;
    const struct heavy_client *top_clients[FINDINGS_TOP_CLIENTS];
    size_t top_client_count;
    size_t type_count; /* of those that were seen */
};

/* NULL when the memory cannot be had. */
struct findings *findings_create(const struct config *config);

/* Accepts NULL. */
void findings_destroy(struct findings *findings);

/* `findings->first` is set, and no later than the draft. */
void findings_add(struct findings *findings, const struct draft *draft);
struct policy_watcher findings_watcher(struct findings *findings);
void findings_warn(struct findings *findings, const char *message);

/* `policy` has been merged at `end`. Takes over `counts`. */
void findings_finish(struct findings *findings, const struct policy *policy, nanos end,
                     json_t *counts);
