#define OPENSSL_SUPPRESS_DEPRECATED
#include "auth/hmac.h"

#include <openssl/crypto.h>

#define INNER_PAD 0x36
#define OUTER_PAD 0x5c

static void start_padded(SHA256_CTX *context, const uint8_t key[SHA256_CBLOCK], uint8_t pad)
{
    uint8_t block[SHA256_CBLOCK];

    for (size_t i = 0; i < sizeof block; i++)
        block[i] = key[i] ^ pad;
    SHA256_Init(context);
    SHA256_Update(context, block, sizeof block);
    OPENSSL_cleanse(block, sizeof block);
}

static void finish(SHA256_CTX context, const void *bytes, size_t length, uint8_t *digest)
{
    SHA256_Update(&context, bytes, length);
    SHA256_Final(digest, &context);
}

void hmac_key_init(struct hmac_key *key, struct text secret)
{
    uint8_t block[SHA256_CBLOCK] = {0};

    if (secret.length > sizeof block) {
        SHA256_Init(&key->inner);
        finish(key->inner, secret.bytes, secret.length, block);
    } else {
        memcpy(block, secret.bytes, secret.length);
    }
    start_padded(&key->inner, block, INNER_PAD);
    start_padded(&key->outer, block, OUTER_PAD);
    OPENSSL_cleanse(block, sizeof block);
}

void hmac_compute(const struct hmac_key *key, struct text message, uint8_t mac[HMAC_BYTES])
{
    finish(key->inner, message.bytes, message.length, mac);
    finish(key->outer, mac, HMAC_BYTES, mac);
}

bool hmac_verify(const struct hmac_key *key, struct text message, const void *mac)
{
    uint8_t wanted[HMAC_BYTES];

    hmac_compute(key, message, wanted);
    return CRYPTO_memcmp(wanted, mac, HMAC_BYTES) == 0;
}
