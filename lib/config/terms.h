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

#define TERMS_MAX_GUARDS 64

/* The part of a limit above which a subject is near it. */
#define TERMS_NEAR 0.75

/* Few rules can hold before some measure has passed some constant, and that is cheap to test. */
struct terms_guard {
    double above;
    uint32_t number; /* an enum rule_number */
    uint32_t rule_bit;
};

_Static_assert(CONFIG_MAX_RULES <= 32, "each rule has a bit");

struct terms {
    struct conditions rules[CONFIG_MAX_RULES];
    uint64_t numbers_used; /* by any of them */

    /* The plain limits that answers tell of, by RULE_REQUESTS and RULE_COST; 0 for none. */
    uint64_t quotas[2];

    /* By number, in whole units or microseconds: while no measure is above these, no rule holds or
     * is near it. -1 for requests where that cannot be told so. */
    int64_t calm[RULE_NUMBER_COUNT];

    uint32_t unguarded_rules;
    uint32_t guard_count;
    struct terms_guard guards[TERMS_MAX_GUARDS];

    struct param params[CONFIG_MAX_PARAMS];
    size_t param_count;
    uint64_t own_params; /* bit N: params[N] is not the template's, but set for this tier */
    char bytes[];        /* of the params */
};

/* A bit for each rule whose `when` may hold. The others' do not. */
static inline uint32_t terms_suspects(const struct terms *terms, const double *numbers)
{
    const struct terms_guard *end = terms->guards + terms->guard_count;
    uint32_t suspects = terms->unguarded_rules;

    for (const struct terms_guard *guard = terms->guards; guard != end; guard++) {
        if (UNLIKELY(numbers[guard->number] > guard->above))
            suspects |= guard->rule_bit;
    }
    return suspects;
}

/* Keeps no pointer to `params`. On failure returns NULL, and `error` names the param or rule. */
struct terms *terms_compile(const struct config_profile *profile, const struct param *params,
                            size_t count, struct error *error);

/* The same, with other values for some of the params that `base` has. Those alone are the
 * result's `own_params`. */
struct terms *terms_amend(const struct config_profile *profile, const struct terms *base,
                          const struct param *changes, size_t count, struct error *error);

/* Accepts NULL. */
void terms_free(struct terms *terms);
