/* The keys that an operator has added or revoked, between the store and a keyring. Without a store,
 * for which each of these accepts NULL, a change lasts until the gateway stops. */
#pragma once

#include "auth/keyring.h"
#include "config/config.h"
#include "control/scribe.h"

/* For a keyring that has the config's keys. One of those hides an added key with the same id. */
bool key_store_load(struct store *store, struct keyring *keyring, const struct config *config,
                    struct error *error);

/* The same without the added keys. */
bool key_store_load_revocations(struct store *store, struct keyring *keyring,
                                const struct config *config, struct error *error);

/* Call it before the key goes into the keyring, and once the scribe has written any revocation. */
bool key_store_add(struct store *store, const struct key_spec *spec, struct error *error);

/* `key` is in force. It is revoked at once, since a full disk is no reason to go on taking it. */
void key_store_revoke(struct scribe *scribe, struct keyring *keyring, const struct config *config,
                      const struct signing_key *key);
