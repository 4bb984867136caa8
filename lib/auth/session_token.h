/* The form of a session token: a mark, then in base64url its claims and their HMAC. It needs no
 * escape in a URL, a field, XML or a shell, and the mark lets it be found wherever it strays. */
#pragma once

#include "auth/hmac.h"
#include "auth/user.h"
#include "base/base64.h"
#include "config/config.h"

#define SESSION_MARK "sws1_"

/* Two times, the service's name with its length, the user's, and the HMAC. */
#define SESSION_SEALED_BYTES(service, user)                                                        \
    (2 * sizeof(nanos) + 1 + (service) + (user) + HMAC_BYTES)

#define SESSION_MAX_SEALED_BYTES SESSION_SEALED_BYTES(CONFIG_MAX_NAME_BYTES, USER_MAX_BYTES)
#define SESSION_MIN_TOKEN_BYTES  BASE64URL_LENGTH(SESSION_SEALED_BYTES(1, 1))
#define SESSION_MAX_TOKEN_BYTES                                                                    \
    (sizeof SESSION_MARK - 1 + BASE64URL_LENGTH(SESSION_MAX_SEALED_BYTES))

struct session_claims {
    nanos expires_at; /* since the Unix epoch */
    nanos era;        /* the latest revocation, of anyone, that came before it; or 0 */
    struct text service;
    struct text user;
};

/* The names are not empty, and within their limits. */
void session_token_write(struct writer *token, const struct hmac_key *key,
                         const struct session_claims *claims);

/* False unless `key` has sealed it; with no key, its form alone counts. The names point into
 * `room`. */
bool session_token_read(struct text token, const struct hmac_key *key,
                        char room[SESSION_MAX_SEALED_BYTES], struct session_claims *claims);
