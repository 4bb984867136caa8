/* The ways in which a key signs. Each key has one, so a request cannot choose a weaker. */
#pragma once

#include <openssl/types.h>

#include "base/error.h"
#include "base/text.h"

#define ALGORITHM_MAX_SIGNATURE_BYTES 1024 /* of RSA with 8192 bits */

struct algorithm {
    const char *name;     /* RFC 9421's */
    const char *jwt_name; /* RFC 7518's */
    const char *key_type; /* OpenSSL's; NULL for a secret */
    const char *curve;
    const char *digest;
    bool is_pss;
};

/* The one that `name` gives in either spelling; with no name, the only one that the key can have.
 * `key` is NULL for a secret. Returns NULL if it does not fit the key. */
const struct algorithm *algorithm_choose(struct text name, const EVP_PKEY *key,
                                         struct error *error);

/* For a public key. OpenSSL allocates as it does this. */
bool algorithm_verify(const struct algorithm *algorithm, EVP_PKEY *key, struct text message,
                      struct text signature);
