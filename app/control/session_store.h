/* The secret of the session tokens and their revocations, between the store and memory. */
#pragma once

#include "auth/sessions.h"
#include "config/config.h"
#include "control/scribe.h"

struct session_store {
    struct store *store; /* the caller's */
    struct sessions *sessions;
    nanos longest_lifetime;
};

/* `kept` starts zeroed. The first call makes the secret if there is none, and later ones take note
 * of the config's lifetimes. */
bool session_store_follow(struct session_store *kept, struct store *store,
                          const struct config *config, struct error *error);
void session_store_close(struct session_store *kept);

/* It holds at once, since a full disk is no reason to go on serving the user. */
bool session_store_revoke(struct session_store *kept, struct scribe *scribe, struct text user,
                          nanos now, struct error *error);

/* The sessions as they are stored, for judging past requests. NULL on failure. */
struct sessions *session_store_peek(struct store *store, struct error *error);
