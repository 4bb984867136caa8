#include "auth/hmac.h"

#include <openssl/hmac.h>

#include "harness.h"

TEST(hmac, agrees_with_openssl_for_keys_of_every_length)
{
    char bytes[200];

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (char)(7 * i);
    for (size_t length = 0; length < sizeof bytes; length++) {
        struct text message = {bytes + length, sizeof bytes - length};
        uint8_t wanted[HMAC_BYTES];
        struct hmac_key key;

        HMAC(EVP_sha256(), bytes, (int)length, (const uint8_t *)message.bytes, message.length,
             wanted, NULL);
        hmac_key_init(&key, (struct text){bytes, length});
        CHECK(hmac_verify(&key, message, wanted));
        wanted[length % HMAC_BYTES] ^= 1;
        CHECK(!hmac_verify(&key, message, wanted));
    }
}
