/* What a server is given so that it need not trust the network: a JWT, signed with ES256, that
 * names the user, the account and the service. */
#pragma once

#include "base/error.h"
#include "base/hash.h"
#include "base/nanos.h"
#include "base/text.h"

#define ASSERTION_ISSUER        "spillway"
#define ASSERTION_LIFETIME      (60 * SECOND)
#define ASSERTION_MAX_BYTES     1280
#define ASSERTION_KEY_MAX_BYTES 256 /* exported */

struct assertion_claims {
    struct text user;
    struct text account; /* may be empty */
    struct text service;
};

/* Any number of threads may sign with one. */
struct assertion_key;

/* A new one. NULL on failure, which assertion_key_destroy() accepts. */
struct assertion_key *assertion_key_create(void);
void assertion_key_destroy(struct assertion_key *key);

/* The private key, in DER. An import replaces the key, and must come before any signing. */
bool assertion_key_export(const struct assertion_key *key, struct writer *der);
bool assertion_key_import(struct assertion_key *key, struct text der);

/* The public key, as an object of RFC 7517. */
void assertion_key_write_jwk(const struct assertion_key *key, struct writer *json);

/* `wall_time` is since the Unix epoch. */
bool assertion_sign(const struct assertion_key *key, const struct assertion_claims *claims,
                    nanos wall_time, struct writer *token);

/* One thread's recent assertions, so that a signature serves many requests. */
struct assertion_cache;

/* For memory_release(). NULL when the memory cannot be had. */
struct assertion_cache *assertion_cache_create(const struct assertion_key *key,
                                               const struct hash_key *hash_key, int node);

/* One that has at least half of its life left; empty if signing fails. It lasts until the next
 * call. */
struct text assertion_cache_get(struct assertion_cache *cache,
                                const struct assertion_claims *claims, nanos wall_time);
