/* What a policy has learned of its request types, in a form that outlasts it. For the control core.
 * Restoring does nothing where the config no longer learns that. */
#pragma once

#include "policy/policy.h"

struct learned_limit {
    struct text component;
    nanos limit;
    nanos usual;
};

/* False if nothing is learned in that place, which is below CONFIG_MAX_COMPONENTS. */
bool policy_learned_limit(const struct policy *policy, const struct config_type *type,
                          unsigned place, struct learned_limit *learned);

/* It stands until enough new samples have come to learn another. */
void policy_restore_limit(struct policy *policy, const struct config_type *type,
                          const struct learned_limit *learned, nanos now);

/* The averages behind `tune`, which hold for any `unit`. */
struct learned_cost {
    double mean_time; /* in nanoseconds */
    double mean_estimate;
};

/* False for a type that is not tuned, or has not been measured. */
bool policy_learned_cost(const struct policy *policy, const struct config_type *type,
                         struct learned_cost *learned);
void policy_restore_cost(struct policy *policy, const struct config_type *type,
                         const struct learned_cost *learned);
