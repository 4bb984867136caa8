/* SHA-2 without allocation, and the hash that a request declares for its body. */
#pragma once

#include <openssl/sha.h>

#include "base/text.h"

void digest_sha256(struct text bytes, uint8_t digest[SHA256_DIGEST_LENGTH]);

struct digest {
    size_t length; /* tells SHA-256 from SHA-512; 0: there is none */
    uint8_t bytes[SHA512_DIGEST_LENGTH];
};

/* Compares a body with its digest as it streams past. */
struct digest_check {
    struct digest wanted;
    union {
        SHA256_CTX sha256;
        SHA512_CTX sha512;
    };
};

void digest_check_start(struct digest_check *check, const struct digest *wanted);
void digest_check_take(struct digest_check *check, struct text piece);

/* Ends the check. */
bool digest_check_holds(struct digest_check *check);

bool digest_matches(const struct digest *digest, struct text bytes);
