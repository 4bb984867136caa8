/* What the methods share: a request's proof on its way from the first stage to the second. */
#pragma once

#include "auth/digest.h"
#include "auth/failure.h"
#include "auth/keyring.h"
#include "config/config.h"
#include "http/lookup.h"

struct sigv4_evidence {
    bool is_presigned;
    struct text scope; /* day, region, service and "aws4_request" */
    struct text signed_fields;
    struct text payload; /* its hash as declared, or what stands for it; else empty */
    char time[16];       /* 20260302T100000Z */
    struct text canonical_fields;
};

struct evidence {
    /* Given. */
    const struct config_service *service;
    const struct config_auth *auth;
    const struct keyring *keyring;
    const struct http_request *request;
    bool is_secure;
    int64_t now;           /* Unix seconds */
    struct writer scratch; /* holds whatever is decoded or put together */

    /* Found. A method that finds no key carries on, and leaves that to the verifier. */
    const struct signing_key *key;
    struct text user;      /* that a token names */
    struct text message;   /* that is signed, but for SigV4 */
    struct text signature; /* decoded */
    bool signs_body;       /* it cannot be checked without the body */
    struct digest digest;  /* that is declared for the body */
    struct text nonce;     /* without bytes if there is none */
    int64_t good_until;    /* with a nonce */
    struct sigv4_evidence sigv4;
};

/* What has been written to the scratch space since it had this length. */
static inline struct text evidence_since(const struct evidence *evidence, size_t length)
{
    return text_skip(writer_text(&evidence->scratch), length);
}

/* Room in the scratch space, or NULL. */
static inline char *evidence_reserve(struct evidence *evidence, size_t length)
{
    struct writer *scratch = &evidence->scratch;

    if (length > scratch->capacity - scratch->length) {
        scratch->overflowed = true;
        return NULL;
    }
    scratch->length += length;
    return scratch->bytes + scratch->length - length;
}

static inline int64_t evidence_skew(const struct evidence *evidence)
{
    return (int64_t)(evidence->auth->clock_skew / SECOND);
}

static inline bool evidence_is_fresh(const struct evidence *evidence, int64_t time)
{
    return time >= evidence->now - evidence_skew(evidence) &&
           time <= evidence->now + evidence_skew(evidence);
}

/* RFC 9112 section 3.2.2: the host that the server will be given. */
static inline struct text evidence_host(const struct evidence *evidence)
{
    const struct http_request *request = evidence->request;

    return request->authority.length ? request->authority : request->host;
}

/* The first stage of each method. `credentials` follow the scheme in the Authorization field; for
 * a presigned URL they have no bytes. */
enum proof_failure sigv4_read(struct evidence *evidence, struct text credentials);
enum proof_failure http_signature_read(struct evidence *evidence);
enum proof_failure jwt_read(struct evidence *evidence, struct text credentials);
