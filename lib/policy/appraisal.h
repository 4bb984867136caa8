/* How a client stands with each of its profiles, and why. For the control core. */
#pragma once

#include "policy/oversight.h"

struct rule_appraisal {
    bool holds;
    const struct config_step *step; /* that a breach would take now */
    nanos clears_in;                /* if it holds: when it stops, left alone; NEVER if it won't */
};

struct profile_appraisal {
    const struct config_profile *profile;
    const struct terms *terms; /* whose `numbers_used` says which numbers are kept */
    bool applies;              /* if not, the rest is still its usage, without this request */
    struct client_name subject;
    enum profile_per per;
    double numbers[RULE_NUMBER_COUNT]; /* requests and cost are always kept; times in seconds */
    struct rule_appraisal rules[CONFIG_MAX_RULES];
};

struct appraisal {
    struct profile_appraisal profiles[CONFIG_MAX_CLIENT_PROFILES];
    size_t profile_count;
    const struct config_profile *assigned;          /* by an operator, or NULL */
    const struct listing *listings[SANCTION_COUNT]; /* that cover it, or NULL */
};

/* Counts nothing. With a weight, `reading` is a request about to be judged, and is included. With
 * none it stands for the client as it is, and needs no type. */
void policy_appraise(struct policy *policy, const struct reading *reading, nanos now,
                     struct appraisal *appraisal);

/* A service's `capacity` in the present unit. */
struct share_appraisal {
    double load;
    uint64_t clients;
    uint64_t share; /* of each, unless `is_open` */
    bool is_open;
    nanos ends_in;

    /* Of the client that was asked about. */
    uint64_t given;
    uint64_t strikes;
};

/* The service has a capacity. `client` may be NULL. */
struct share_appraisal policy_appraise_share(const struct policy *policy,
                                             const struct config_service *service,
                                             const struct client_name *client, nanos now);
