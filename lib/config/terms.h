/* A profile's conditions, compiled with one set of values for its params. Terms never change: a
 * tier has its own, and an operator replaces them whole. */
#pragma once

#include "config/profile.h"
#include "expr/scopes.h"

struct param {
    struct text name;
    struct text value; /* as written */
};

struct conditions {
    struct expr *when;
    struct expr *until; /* or NULL */
};

struct terms {
    struct conditions rules[CONFIG_MAX_RULES];
    uint64_t numbers_used; /* by any of them */

    /* The plain limits that answers tell of, by RULE_REQUESTS and RULE_COST; 0 for none. */
    uint64_t quotas[2];

    struct param params[CONFIG_MAX_PARAMS];
    size_t param_count;
    uint64_t own_params; /* bit N: params[N] is not the template's, but set for this tier */
    char bytes[];        /* of the params */
};

/* Keeps no pointer to `params`. On failure returns NULL, and `error` names the param or rule. */
struct terms *terms_compile(const struct config_profile *profile, const struct param *params,
                            size_t count, struct error *error);

/* The same, with other values for some of the params that `base` has. Those alone are the
 * result's `own_params`. */
struct terms *terms_amend(const struct config_profile *profile, const struct terms *base,
                          const struct param *changes, size_t count, struct error *error);

/* Accepts NULL. */
void terms_free(struct terms *terms);
