/* A service's `auth`, and the `keys` that it checks proofs with. */
#pragma once

#include "auth/proof.h"
#include "base/nanos.h"

#define CONFIG_MAX_KEYS        65536
#define CONFIG_MAX_COVERED     32
#define CONFIG_MAX_SIGNED_BODY (16U << 20)
#define CONFIG_MOST_CLOCK_SKEW DAY

struct config_auth {
    unsigned methods; /* a bit for each enum proof_method */
    bool is_required;
    nanos clock_skew;
    const char *challenges; /* WWW-Authenticate lines */

    /* For SigV4. */
    struct text region;
    struct text service;
    const char *scope_fault; /* names the two */
    bool is_s3;
    bool normalizes_path;
    bool allows_unsigned_payload;

    /* For RFC 9421. */
    struct text cover[CONFIG_MAX_COVERED];
    size_t cover_count;
    const char *cover_fault; /* names them */
    bool requires_nonce;

    /* For JWT. Each is empty if it was not given. */
    struct text issuer;
    struct text audience;
};

static inline bool config_auth_takes(const struct config_auth *auth, enum proof_method method)
{
    return auth->methods & 1U << method;
}

/* A key as an operator gives it, in the config or by a command. What was not given is empty. */
struct key_spec {
    struct text id;
    struct text user;
    struct text account;
    struct text issuer; /* in place of a user: its tokens name their own */
    struct text algorithm;
    bool is_public;
    struct text material; /* the secret, or a public key in PEM */
};

/* The loader reads no files: whoever called it fills in `spec.material`. */
struct config_key {
    struct key_spec spec;
    const char *path;
    unsigned line;
};
