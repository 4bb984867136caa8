/* HMAC-SHA256 (RFC 2104) over OpenSSL's SHA-256. EVP_MAC would allocate for every message, which a
 * worker may not. */
#pragma once

#include <openssl/sha.h>

#include "base/text.h"

#define HMAC_BYTES SHA256_DIGEST_LENGTH

/* The hash's state after each of the two padded keys. Any number of threads may share one. */
struct hmac_key {
    SHA256_CTX inner;
    SHA256_CTX outer;
};

void hmac_key_init(struct hmac_key *key, struct text secret);

void hmac_compute(const struct hmac_key *key, struct text message, uint8_t mac[HMAC_BYTES]);

/* Takes the same time wherever the two differ. */
bool hmac_verify(const struct hmac_key *key, struct text message, const void *mac);
