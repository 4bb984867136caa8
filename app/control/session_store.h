/* The secret of the session tokens and their revocations, between the store and memory. */
#pragma once

#include "auth/sessions.h"
#include "control/scribe.h"
#include "policy/policy.h"

struct session_store {
    struct store *store; /* the caller's */
    struct sessions *sessions;
    nanos longest_lifetime;
};

/* Makes the secret if there is none. session_store_close() is safe after a failure, or without. */
bool session_store_open(struct session_store *kept, struct store *store,
                        const struct config *config, struct error *error);
void session_store_close(struct session_store *kept);

/* Opens one that is zeroed. One that is open takes note of the config's lifetimes. */
bool session_store_follow(struct session_store *kept, struct store *store,
                          const struct config *config, struct error *error);

/* It holds at once, since a full disk is no reason to go on serving the user. */
bool session_store_revoke(struct session_store *kept, struct scribe *scribe, struct text user,
                          nanos now, struct error *error);

/* For commands that have no gateway: lets `policy` check tokens by the config's state. If that
 * cannot be read it takes them on trust, and `warning` is set. The result may be NULL, and is for
 * sessions_destroy() once the policy has gone. */
struct sessions *session_store_lend(struct policy *policy, const struct config *config,
                                    struct error *warning);
