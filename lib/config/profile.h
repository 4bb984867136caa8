/* The part of a compiled config that says how much a client may use, and what happens past that. */
#pragma once

#include "base/common.h"
#include "base/nanos.h"

#define CONFIG_MAX_PROFILES        256
#define CONFIG_MAX_CLIENT_PROFILES 8  /* a client's own and `always` together */
#define CONFIG_MAX_RULES           32 /* in one profile */
#define CONFIG_MAX_PARAMS          64
#define CONFIG_MAX_STEPS           8 /* in one rule's `then` */

/* Mildest first. */
enum action {
    ACTION_NONE,
    ACTION_WARN,
    ACTION_NOTIFY,
    ACTION_DELAY,
    ACTION_QUEUE,
    ACTION_QUARANTINE,
    ACTION_REJECT,
    ACTION_SUSPEND,
    ACTION_COUNT,
};

#define ACTION_BIT(action) (1U << (action))

struct config_step {
    enum action action;
    nanos duration; /* of a delay, a queue or a suspension; NEVER: until it is reinstated */
};

/* The conditions are as written. See config/terms.h for their compiled form. */
struct config_rule {
    const char *text;       /* `when` */
    const char *until_text; /* NULL: once `when` does not hold */
    const char *then_text;
    size_t index; /* within its profile */
    struct config_step steps[CONFIG_MAX_STEPS];
    size_t step_count; /* with more than one, the rule escalates */
    unsigned actions;  /* ACTION_BIT of every step */
};

/* A stretch of time, or so many requests of a client that is never silent for `time`. */
struct config_period {
    nanos time;
    uint32_t requests; /* or 0 */
};

enum profile_per {
    PER_CLIENT,
    PER_ADDRESS,
    PER_TENANT,
    PER_ACCOUNT,
    PER_SERVICE,
    PROFILE_PER_COUNT,
};

/* The profiles that apply to one client, without repeats. At least one is kept per client, so that
 * `spillway clients` has something to show: the loader adds one without rules if need be. */
struct config_lineup {
    const struct config_profile *profiles[CONFIG_MAX_CLIENT_PROFILES];
    size_t count;
};

/* A tier is a copy of its template with another name, index and terms. */
struct config_profile {
    const char *name; /* like every name here, safe in a field and in a JSON string */
    size_t index;
    const struct config_profile *extends; /* or NULL */
    size_t family; /* the index of its first template, or its own; a family shares its counts */
    struct config_period window;
    enum profile_per per;
    const struct config_applies *applies; /* NULL: to every request */
    bool is_dry_run;
    struct config_rule *rules;
    size_t rule_count;
    const struct terms *terms; /* as in the file; an operator may since have set others */

    /* For a client that is assigned to it. Empty if that would make too many. */
    struct config_lineup lineup;

    /* If set, this only stands for that service's `capacity`: it has no index, family or terms. */
    const struct config_service *shared_service;
};

struct config_group {
    struct config_lineup lineup;
    const char *tenant; /* or NULL, as may be the rest */
    const char *kind;
    const char *webhook; /* in place of the config's own */
    uint64_t kind_bit;   /* 0 without a kind */
    uint16_t *pools;     /* by service: the place of its own among the pools there, or 0 */
};

enum quarantine_scope {
    SCOPE_CLIENT,
    SCOPE_SERVICE,
    SCOPE_TYPE,
};

struct config_quarantine {
    struct config_period min_stay;
    enum quarantine_scope scope;
};

/* ACTION_BIT of each action that its rules may take. */
unsigned profile_actions(const struct config_profile *profile);

/* As a config spells them. */
const char *action_name(enum action action);
const char *profile_per_name(enum profile_per per);

/* "1m" or "100 requests": `period_string(&period).bytes` lives to the end of the expression. */
struct period_string {
    char bytes[32];
};
struct period_string period_string(const struct config_period *period);
