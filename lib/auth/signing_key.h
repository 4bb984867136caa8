/* A key that proofs are checked with. It never changes, so any thread may use it. */
#pragma once

#include "auth/algorithm.h"
#include "auth/hmac.h"
#include "config/auth.h"

#define KEY_MAX_ID_BYTES       256
#define KEY_MAX_SECRET_BYTES   1024
#define KEY_MAX_MATERIAL_BYTES (16 * 1024)

struct signing_key {
    struct text id; /* these four end with a NUL; the last three may be empty */
    struct text user;
    struct text account;
    struct text issuer;
    const struct algorithm *algorithm;
    EVP_PKEY *public_key; /* NULL for a secret */
    struct hmac_key secret;
    struct hmac_key sigv4_root; /* of "AWS4" and the secret */
    char names[];
};

/* On failure `error` has the cause alone, and nothing of the material. */
struct signing_key *signing_key_create(const struct key_spec *spec, struct error *error);

/* NULL when memory is short. */
struct signing_key *signing_key_copy(const struct signing_key *original);

/* Accepts NULL. */
void signing_key_destroy(struct signing_key *key);

/* For a secret it takes the same time wherever the signature is wrong, and does not allocate. */
bool signing_key_verify(const struct signing_key *key, struct text message, struct text signature);
