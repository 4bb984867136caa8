/* Keeps the key that signs assertions in `state`, so that servers need not fetch it anew. */
#pragma once

#include "auth/assertion.h"
#include "control/store.h"

/* Replaces `key` with the stored one; if there is none yet, stores it. */
bool assertion_store_load(struct store *store, struct assertion_key *key, struct error *error);
