/* The keys in force. The control core adds and revokes; any thread may look, with no lock.
 *
 * A key stays in its place until the keyring goes, and revoking it only marks it. So a worker needs
 * no grace period, and a request under way may keep pointers to its key's names. */
#pragma once

#include "auth/signing_key.h"
#include "base/hash.h"

#define KEYRING_MOST_ADDED   65536 /* beyond those that it is made for, the revoked included */
#define KEYRING_MOST_ISSUERS 256   /* keys in force that have one */

struct keyring;

/* NULL when the memory cannot be had. keyring_destroy() accepts that. */
struct keyring *keyring_create(const struct hash_key *hash_key, size_t configured_count);
void keyring_destroy(struct keyring *keyring);

/* Whether keyring_add() may be given this key. */
bool keyring_admits(const struct keyring *keyring, const struct signing_key *key,
                    struct error *error);

/* Takes over the key. */
void keyring_add(struct keyring *keyring, struct signing_key *key);

/* Makes a key and adds it, if it is admitted. */
bool keyring_add_from(struct keyring *keyring, const struct key_spec *spec, struct error *error);

/* `key` is in force. */
void keyring_revoke(struct keyring *keyring, const struct signing_key *key);

/* NULL if none that is in force has this id. */
const struct signing_key *keyring_find(const struct keyring *keyring, struct text id);

/* For a token that names no key: the newest of its issuer, else the only key that there is. */
const struct signing_key *keyring_find_unnamed(const struct keyring *keyring, struct text issuer);

/* Walks the keys in force, oldest first, from a `cursor` of 0 until it returns NULL. The cursor is
 * then one past the key's place. For the control core. */
const struct signing_key *keyring_next(const struct keyring *keyring, size_t *cursor);
