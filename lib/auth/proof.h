/* Who a request is proved to come from. A proof is taken in two stages: its claim is read, which
 * costs no cryptography, and then verified. Between the two, policy/proving.c may refuse a claim
 * that would get its user nowhere even if it were true. */
#pragma once

#include "base/text.h"

enum proof_method {
    PROOF_BY_NOTHING,
    PROOF_BY_SIGV4,
    PROOF_BY_HTTP_SIGNATURE,
    PROOF_BY_JWT,
    PROOF_BY_CERTIFICATE,
    PROOF_METHODS,
};

/* What the first stage gives. None of it is true until the second has passed. */
struct claim {
    enum proof_method method;
    struct text user;    /* lasts until the next request */
    const char *account; /* or NULL; it lives as long as the policy, as does `key` */
    const char *key;     /* its id; NULL for a certificate */
};

/* The one answer to an unknown key, a wrong signature, and a claim that is refused unverified. If
 * they differed, anyone could tell which keys exist. */
#define PROOF_DENIED_STATUS 403
#define PROOF_DENIED_FAULT                                                                         \
    "The key is unknown, the signature is wrong, or its user may not do this."

/* What a reading keeps of a proof, beside its `user` and `account`. Those two are set only once the
 * claim has been verified. */
struct proof {
    uint8_t method;  /* an enum proof_method: the one that was tried */
    uint8_t failure; /* for the operator: see proof_failure_name(); 0 if there was none */
    bool owes_body;  /* its hash is signed, and has yet to be compared with it */
    const char *key; /* as in the claim, and also after a failure; NULL if none is known */
};

/* As the config spells it; NULL for PROOF_BY_NOTHING. */
const char *proof_method_name(enum proof_method method);

/* Such as "unknown_key"; NULL for 0. */
const char *proof_failure_name(unsigned failure);
