/* Why a proof is not accepted. */
#pragma once

#include "config/auth.h"

/* In the order in which they are looked for, which is cheapest first. */
enum proof_failure {
    PROOF_HOLDS,
    PROOF_MISSING,

    PROOF_SEVERAL,
    PROOF_TOO_LARGE,
    PROOF_BAD_COMMON_NAME,
    PROOF_BAD_SIGV4,
    PROOF_BAD_SIGV4_DATE,
    PROOF_BAD_SIGV4_EXPIRY,
    PROOF_BAD_SIGV4_PAYLOAD,
    PROOF_WRONG_SCOPE,
    PROOF_UNSIGNED_FIELD,
    PROOF_UNSIGNED_PAYLOAD,
    PROOF_BAD_SIGNATURE_FIELDS,
    PROOF_LACKS_PARAMETER,
    PROOF_LACKS_NONCE,
    PROOF_UNSUPPORTED_COMPONENT,
    PROOF_COVERS_TOO_LITTLE,
    PROOF_LACKS_SIGNED_PART,
    PROOF_BAD_DIGEST,
    PROOF_BAD_TOKEN,
    PROOF_LACKS_EXPIRY,
    PROOF_WRONG_AUDIENCE,
    PROOF_WRONG_ISSUER,
    PROOF_BODY_TOO_LONG,

    PROOF_UNKNOWN_KEY,
    PROOF_UNFIT_KEY,
    PROOF_STALE,
    PROOF_EXPIRED,
    PROOF_NOT_YET_VALID,
    PROOF_FORBIDDEN, /* to the user that it claims */

    PROOF_BODY_MISFRAMED,
    PROOF_BODY_UNKNOWN,
    PROOF_WRONG_SIGNATURE,
    PROOF_WRONG_SUBJECT,
    PROOF_WRONG_BODY,
    PROOF_REPLAYED,
    PROOF_NONCES_FULL,
    PROOF_FAILURES,
};

unsigned proof_failure_status(enum proof_failure failure);

/* What the client is told: a sentence that is safe inside a JSON string, and lasts as `auth` does.
 */
const char *proof_failure_fault(enum proof_failure failure, const struct config_auth *auth);
