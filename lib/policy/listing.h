/* Who is in quarantine or suspended, and why: what the control core tells others of its lists. */
#pragma once

#include "config/config.h"
#include "policy/client.h"

enum sanction {
    SANCTION_QUARANTINE,
    SANCTION_SUSPENSION,
    SANCTION_COUNT,
};

#define LISTING_NAME_SIZE (CONFIG_MAX_NAME_BYTES + 1)
#define LISTING_RULE_SIZE 256

/* Why a subject was listed, in words. `profile` and `rule` are empty if an operator did it. */
struct listing_reason {
    char profile[LISTING_NAME_SIZE];
    char rule[LISTING_RULE_SIZE];        /* its `when`, or the start of a long one */
    char capacity_of[LISTING_NAME_SIZE]; /* the service, if the rule is of its `capacity` */
    char origin[LISTING_NAME_SIZE];      /* the box that listed it, if that was another */
    bool is_fixed;                       /* no rule here renews it: it ends when it is due */
};

/* Who broke which rule. */
struct breach {
    struct client_name
        client;           /* or, by `per`: the address, tenant=NAME, account=NAME, service=NAME */
    enum profile_per per; /* any but PER_CLIENT covers every name that belongs to it */
    const struct config_group *group; /* or NULL */
    const struct config_profile *profile;
    const struct config_rule *rule;
    nanos time;

    /* NULL, unless a restored listing is from another box or its rule is not in this config. */
    const struct listing_reason *reason;
};

struct listing {
    enum sanction sanction;
    struct breach breach; /* has no profile or rule if an operator listed it */

    /* The only one that it covers, if `quarantine.scope` says so; else NULL. */
    const struct config_service *service;
    const struct config_type *type;

    /* The end of this stay, or NEVER; after it a rule may begin another. A stay that is counted in
     * requests ends then only if the client stays silent. */
    nanos due;
};

/* The box that listed it; NULL if that was this one. */
static inline const char *listing_origin(const struct listing *listing)
{
    const struct listing_reason *reason = listing->breach.reason;

    return reason && *reason->origin ? reason->origin : NULL;
}

/* Is told of what rules do, from within policy_merge(). Any of the functions may be NULL. */
struct policy_watcher {
    void *context;
    void (*listed)(void *context, const struct listing *listing);
    void (*released)(void *context,
                     const struct listing *listing);              /* at `due`; any that runs out */
    void (*notified)(void *context, const struct breach *breach); /* by the action `notify` */
};

enum listing_change {
    LISTING_BEGUN,   /* it is new, or takes the place of another */
    LISTING_RENEWED, /* only `due` has moved; with a `min_stay` in requests, twice a second */
    LISTING_ENDED,
};

enum listing_agent {
    LISTING_BY_RULE, /* or by running out */
    LISTING_BY_OPERATOR,
    LISTING_BY_RECORD, /* see policy/listing_record.h */
};

/* Is told of every change to the list as it is made, and may make none itself. The listing lasts
 * only for the call. */
struct listing_follower {
    void *context;
    void (*changed)(void *context, const struct listing *listing, enum listing_change change,
                    enum listing_agent agent);
    struct listing_follower *next; /* the list's own */
};
