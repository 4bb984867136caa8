/* The decision: who sent a request, what it weighs, and where it goes.
 *
 * A `policy` holds the merged counts and the quarantine list, and belongs to the control core.
 * Each worker has a `judge`, which reads them and writes only its own ledger. Nobody waits. */
#pragma once

#include "base/hash.h"
#include "config/config.h"
#include "http/head.h"
#include "policy/client.h"

#define POLICY_MERGE_INTERVAL (2 * MILLISECOND)

struct policy;
struct judge;

enum verdict_kind {
    VERDICT_MAIN,
    VERDICT_QUARANTINE,
    VERDICT_REJECTED,
    VERDICT_KINDS,
};

/* What can be told from a request alone, before any count is read. */
struct reading {
    struct client_name client;
    struct address address; /* the peer's, or the one that a trusted proxy vouches for */
    const struct config_service *service;
    const struct config_type *type;
    uint32_t weight;
};

struct verdict {
    enum verdict_kind kind;
    struct reading reading; /* `service` is NULL if the request was refused before it was read */

    /* The rule that fired on this request, if one did. */
    const struct config_profile *profile;
    const struct config_rule *rule;

    /* For VERDICT_REJECTED. */
    unsigned status;   /* 429 by a rule; 400 for an ambiguous request; 421 for an unknown host */
    const char *fault; /* a constant sentence, safe inside a JSON string */
    nanos retry_after; /* with 429: until the rule would let this request pass */
    uint64_t quota;    /* with 429: the limit, if the rule is a plain one; else 0 */
};

/* `nodes` gives the NUMA node of each judge. `config` must outlive the policy. */
struct policy *policy_create(const struct config *config, const struct hash_key *key,
                             const int *nodes, size_t judge_count, struct error *error);
void policy_destroy(struct policy *policy);

struct judge *policy_judge(struct policy *policy, size_t index);

/* Takes in what the judges have published, ends the stays that are due, and forgets idle clients.
 * Call it every POLICY_MERGE_INTERVAL, on the judges' clock. */
void policy_merge(struct policy *policy, nanos now);

/* Judges a request and counts it. With no `listener`, any service may match, else the first. */
OUT_OF_LINE void judge_request(struct judge *judge, const struct http_request *request,
                               const struct address *peer, const struct config_listener *listener,
                               nanos now, struct verdict *verdict);

/* Offers what was counted to the next merge. Cheap enough for every turn of a worker's loop. */
void judge_publish(struct judge *judge);

const char *verdict_name(enum verdict_kind kind);
