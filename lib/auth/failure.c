#include "auth/failure.h"

struct description {
    const char *name;
    unsigned status;
    const char *fault; /* NULL: the config has it */
};

#define MALFORMED "malformed", 401
#define DENIED    PROOF_DENIED_STATUS, PROOF_DENIED_FAULT

static const struct description descriptions[PROOF_FAILURES] = {
    [PROOF_MISSING] = {"missing", 401, "This service needs proof of who sends the request."},
    [PROOF_SEVERAL] = {MALFORMED, "The request has several sets of credentials; send one."},
    [PROOF_TOO_LARGE] = {MALFORMED, "What is signed has too many parts, or they are too long."},
    [PROOF_BAD_COMMON_NAME] = {"malformed", 403,
                               "The certificate's common name cannot be a user's name."},
    [PROOF_BAD_SIGV4] = {MALFORMED, "AWS4-HMAC-SHA256 needs one Credential, one SignedHeaders and "
                                    "one Signature of 64 hexadecimal digits."},
    [PROOF_BAD_SIGV4_DATE] = {MALFORMED,
                              "X-Amz-Date must be a time such as 20260302T100000Z, on the "
                              "day that the credential is scoped to."},
    [PROOF_BAD_SIGV4_EXPIRY] = {MALFORMED, "X-Amz-Expires must be from 1 to 604800 seconds."},
    [PROOF_BAD_SIGV4_PAYLOAD] = {MALFORMED, "X-Amz-Content-SHA256 must be the body's hash in "
                                            "hexadecimal. Signed chunks are not supported."},
    [PROOF_WRONG_SCOPE] = {"wrong_scope", 401, NULL},
    [PROOF_UNSIGNED_FIELD] = {"covers_too_little", 401,
                              "SignedHeaders must have host, and for S3 every x-amz- field."},
    [PROOF_UNSIGNED_PAYLOAD] = {"covers_too_little", 401, "This service needs the body signed."},
    [PROOF_BAD_SIGNATURE_FIELDS] =
        {MALFORMED, "Signature-Input and Signature must be as in RFC 9421, with the same label."},
    [PROOF_LACKS_PARAMETER] = {MALFORMED, "The signature needs the parameters keyid and created."},
    [PROOF_LACKS_NONCE] = {"covers_too_little", 401, "The signature needs the parameter nonce."},
    [PROOF_UNSUPPORTED_COMPONENT] =
        {MALFORMED, "The signature covers a component twice, or one that is not supported."},
    [PROOF_COVERS_TOO_LITTLE] = {"covers_too_little", 401, NULL},
    [PROOF_LACKS_SIGNED_PART] = {MALFORMED, "A field or parameter that is signed is not in the "
                                            "request, or would not get as far as the server."},
    [PROOF_BAD_DIGEST] = {MALFORMED, "Content-Digest must give a sha-256 or a sha-512."},
    [PROOF_BAD_TOKEN] = {MALFORMED, "The bearer token is not a signed JWT that can be read."},
    [PROOF_LACKS_EXPIRY] = {MALFORMED, "The token needs the claim exp."},
    [PROOF_WRONG_AUDIENCE] = {"wrong_audience", 401, "The token's aud does not name this service."},
    [PROOF_WRONG_ISSUER] = {"wrong_issuer", 401, "The token's iss is not this service's issuer."},
    [PROOF_BODY_TOO_LONG] = {"body_too_long", 413,
                             "The body is too long to hold until its signature is checked. Declare "
                             "its hash in X-Amz-Content-SHA256."},
    [PROOF_UNKNOWN_KEY] = {"unknown_key", DENIED},
    [PROOF_UNFIT_KEY] = {"unfit_key", DENIED},
    [PROOF_STALE] = {"stale", 401,
                     "The signature's time is too far from the gateway's. Check the clock."},
    [PROOF_EXPIRED] = {"expired", 401, "The signature or token has expired."},
    [PROOF_NOT_YET_VALID] = {"not_yet_valid", 401, "The token is not valid yet."},
    [PROOF_FORBIDDEN] = {"forbidden", DENIED},
    [PROOF_BODY_MISFRAMED] = {"malformed", 400, "The chunked body is malformed."},
    [PROOF_BODY_UNKNOWN] = {"body_unknown", 403, "The input lacks the body that is signed."},
    [PROOF_WRONG_SIGNATURE] = {"wrong_signature", DENIED},
    [PROOF_WRONG_SUBJECT] = {"wrong_subject", 403, "The token's sub is not the user of its key."},
    [PROOF_WRONG_BODY] = {"wrong_body", 403, "The body does not have the hash that is declared."},
    [PROOF_REPLAYED] = {"replayed", 401, "The signature's nonce has been used before."},
    [PROOF_NONCES_FULL] = {"nonces_full", 503, "The gateway has no room to remember the nonce."},
};

const char *proof_failure_name(unsigned failure)
{
    return descriptions[failure].name;
}

unsigned proof_failure_status(enum proof_failure failure)
{
    return descriptions[failure].status;
}

const char *proof_failure_fault(enum proof_failure failure, const struct config_auth *auth)
{
    if (failure == PROOF_WRONG_SCOPE)
        return auth->scope_fault;
    return failure == PROOF_COVERS_TOO_LITTLE ? auth->cover_fault : descriptions[failure].fault;
}
