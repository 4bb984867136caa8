/* AWS Signature Version 4. sigv4_read.c has the first stage, sigv4_canonical.c puts together what
 * is signed, and sigv4.c has the cryptography. Nothing here allocates or locks. */
#pragma once

#include "auth/evidence.h"

#define SIGV4_ALGORITHM      "AWS4-HMAC-SHA256"
#define SIGV4_SCOPE_END      "aws4_request"
#define SIGV4_SIGNATURE_NAME "X-Amz-Signature"
#define SIGV4_DAY_BYTES      8

#define SIGV4_EMPTY_BODY_HASH "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"

#define SIGV4_MAX_PARAMETERS 1024
#define SIGV4_MAX_FIELDS     128 /* that are signed */
#define SIGV4_CACHED_KEYS    4096

/* Signers do not all respell the target as AWS asks. Each spelling leaves a canonical target as it
 * is, so a signature over one cannot pass for that of a request with another meaning. */
enum sigv4_spelling {
    SIGV4_CANONICAL,
    SIGV4_SORTED,  /* escapes as they were sent: botocore, given a whole URL */
    SIGV4_LITERAL, /* and the order too: curl before 8.3 */
    SIGV4_SPELLINGS,
};

/* Sets `canonical_fields`. */
enum proof_failure sigv4_write_fields(struct evidence *evidence);

/* Adds the canonical request to the scratch space, which overflows if the query has too many
 * parameters. */
void sigv4_write_request(struct evidence *evidence, enum sigv4_spelling spelling);

/* Derives the key that signs for one scope. */
void sigv4_derive(const struct hmac_key *root, struct text scope, struct hmac_key *derived);

/* `request_hash` is of the canonical request. */
void sigv4_sign(const struct hmac_key *derived, struct text time, struct text scope,
                const uint8_t request_hash[SHA256_DIGEST_LENGTH], uint8_t signature[HMAC_BYTES]);

/* A derivation costs more than all the rest, and holds for a day. One thread's; starts zeroed. */
struct sigv4_cache {
    struct sigv4_cached {
        const struct signing_key *key;
        const struct config_auth *auth;
        char day[SIGV4_DAY_BYTES];
        struct hmac_key derived;
    } keys[SIGV4_CACHED_KEYS];
};

/* `body` counts only if the evidence `signs_body`. */
enum proof_failure sigv4_verify(struct evidence *evidence, struct sigv4_cache *cache,
                                struct text body);
