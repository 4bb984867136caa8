/* A rule's conditions, put to an account's usage. */
#pragma once

#include "config/config.h"
#include "expr/scopes.h"
#include "usage/usage.h"

struct rule_numbers {
    double of[RULE_NUMBER_COUNT];
};

/* Counts stay far below 2^63, and converting a signed number takes one instruction. */
static inline struct rule_numbers rule_numbers_of(const struct usage *usage)
{
    return (struct rule_numbers){{
        [RULE_REQUESTS] = (double)(int64_t)usage->of[MEASURE_REQUESTS],
        [RULE_COST] = (double)(int64_t)usage->of[MEASURE_COST],
    }};
}

static inline bool rule_fires(const struct config_rule *rule, const struct usage *usage)
{
    return expr_holds(rule->when, rule_numbers_of(usage).of);
}

static inline bool rule_releases(const struct config_rule *rule, const struct usage *usage)
{
    return rule->until ? expr_holds(rule->until, rule_numbers_of(usage).of)
                       : !rule_fires(rule, usage);
}
