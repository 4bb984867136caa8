/* Takes a request's proof through its two stages. A verifier is one thread's, and holds the
 * evidence of one request at a time. Only the check of a public key's signature allocates. */
#pragma once

#include "auth/digest.h"
#include "auth/keyring.h"
#include "auth/nonces.h"
#include "config/config.h"
#include "http/content.h"

struct verifier;

/* The first three must outlive it. NULL when the memory cannot be had, which verifier_destroy()
 * accepts. */
struct verifier *verifier_create(const struct config *config, const struct keyring *keyring,
                                 struct nonces *nonces, int node);
void verifier_destroy(struct verifier *verifier);

/* In place of those that it was made with. */
void verifier_use_nonces(struct verifier *verifier, struct nonces *nonces);

struct presentation {
    const struct config_service *service; /* that has `auth` */
    const struct http_request *request;
    struct text common_name; /* of a client certificate that TLS has verified; else empty */
    bool is_secure;
    nanos wall_time;
};

/* The first stage. After a failure the claim has only its method, and its key if that is known. */
enum proof_failure verifier_read_claim(struct verifier *verifier,
                                       const struct presentation *presentation,
                                       struct claim *claim);

/* What the second stage wants of the body. */
enum body_need {
    BODY_NOT_NEEDED,
    BODY_DECLARED, /* it can do without, and leave the body to be compared with its digest later */
    BODY_NEEDED,
};

enum body_need verifier_body_need(const struct verifier *verifier);

/* The second stage, which spends a nonce. `body` may be NULL unless it is needed. */
enum proof_failure verifier_verify(struct verifier *verifier, const struct http_content *body);

/* After the second stage: what the body has yet to be compared with, or NULL. */
const struct digest *verifier_owed_digest(const struct verifier *verifier);
