/* Who is in quarantine or suspended, and why: what the control core tells others of its lists. */
#pragma once

#include "config/config.h"
#include "policy/client.h"

enum sanction {
    SANCTION_QUARANTINE,
    SANCTION_SUSPENSION,
    SANCTION_COUNT,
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

/* Is told of what rules do, from within policy_merge(). Any of the functions may be NULL. */
struct policy_watcher {
    void *context;
    void (*listed)(void *context, const struct listing *listing);
    void (*released)(void *context,
                     const struct listing *listing);              /* at `due`; any that runs out */
    void (*notified)(void *context, const struct breach *breach); /* by the action `notify` */
};
