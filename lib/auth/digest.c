/* What replaces these calls takes a lock and allocates, which a worker may not. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include "auth/digest.h"

#include <openssl/crypto.h>

void digest_sha256(struct text bytes, uint8_t digest[SHA256_DIGEST_LENGTH])
{
    SHA256_CTX context;

    SHA256_Init(&context);
    SHA256_Update(&context, bytes.bytes, bytes.length);
    SHA256_Final(digest, &context);
}

static bool is_sha256(const struct digest_check *check)
{
    return check->wanted.length == SHA256_DIGEST_LENGTH;
}

void digest_check_start(struct digest_check *check, const struct digest *wanted)
{
    check->wanted = *wanted;
    if (is_sha256(check))
        SHA256_Init(&check->sha256);
    else
        SHA512_Init(&check->sha512);
}

void digest_check_take(struct digest_check *check, struct text piece)
{
    if (is_sha256(check))
        SHA256_Update(&check->sha256, piece.bytes, piece.length);
    else
        SHA512_Update(&check->sha512, piece.bytes, piece.length);
}

bool digest_check_holds(struct digest_check *check)
{
    uint8_t found[SHA512_DIGEST_LENGTH];

    if (is_sha256(check))
        SHA256_Final(found, &check->sha256);
    else
        SHA512_Final(found, &check->sha512);
    return CRYPTO_memcmp(found, check->wanted.bytes, check->wanted.length) == 0;
}

bool digest_matches(const struct digest *digest, struct text bytes)
{
    struct digest_check check;

    digest_check_start(&check, digest);
    digest_check_take(&check, bytes);
    return digest_check_holds(&check);
}
