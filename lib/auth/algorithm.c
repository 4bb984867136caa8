#include "auth/algorithm.h"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/rsa.h>

#include "base/suggest.h"

#define LEAST_RSA_BITS 2048
#define MOST_RSA_BITS  (8 * ALGORITHM_MAX_SIGNATURE_BYTES)
#define MOST_DER_BYTES 128 /* of an ECDSA signature */

static const struct algorithm algorithms[] = {
    {"hmac-sha256", "HS256", .key_type = NULL},
    {"ed25519", "EdDSA", .key_type = "ED25519"},
    {"ecdsa-p256-sha256", "ES256", "EC", .curve = "prime256v1", .digest = "SHA256"},
    {"ecdsa-p384-sha384", "ES384", "EC", .curve = "secp384r1", .digest = "SHA384"},
    {"rsa-v1_5-sha256", "RS256", "RSA", .digest = "SHA256"},
    {"rsa-pss-sha256", "PS256", "RSA", .digest = "SHA256", .is_pss = true},
    {"rsa-pss-sha512", "PS512", "RSA", .digest = "SHA512", .is_pss = true},
};

static bool fits(const struct algorithm *algorithm, const EVP_PKEY *key)
{
    char curve[64];

    if (!key || !algorithm->key_type)
        return !key && !algorithm->key_type;
    if (algorithm->is_pss && EVP_PKEY_is_a(key, "RSA-PSS"))
        return true;
    if (!EVP_PKEY_is_a(key, algorithm->key_type))
        return false;
    return !algorithm->curve || (EVP_PKEY_get_group_name(key, curve, sizeof curve, NULL) &&
                                 strcmp(curve, algorithm->curve) == 0);
}

static bool has_name(const struct algorithm *algorithm, struct text name)
{
    return text_equal_nocase(name, text_of(algorithm->name)) ||
           text_equal_nocase(name, text_of(algorithm->jwt_name));
}

static bool check_size(const EVP_PKEY *key, struct error *error)
{
    if (!key || !(EVP_PKEY_is_a(key, "RSA") || EVP_PKEY_is_a(key, "RSA-PSS")))
        return true;

    int bits = EVP_PKEY_get_bits(key);

    return (bits >= LEAST_RSA_BITS && bits <= MOST_RSA_BITS) ||
           error_set(error, "an RSA key must have %d to %d bits, not %d", LEAST_RSA_BITS,
                     MOST_RSA_BITS, bits);
}

const struct algorithm *algorithm_choose(struct text name, const EVP_PKEY *key, struct error *error)
{
    struct suggestion suggestion = suggest_for(name);
    const struct algorithm *fitting = NULL;
    size_t count = 0;

    if (!check_size(key, error))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
        if (!fits(&algorithms[i], key))
            continue;
        fitting = &algorithms[i];
        count++;
        if (has_name(fitting, name))
            return fitting;
        suggest_offer(&suggestion, text_of(fitting->name));
    }
    if (count == 1 && !name.length)
        return fitting;
    if (!count)
        error_set(error, "this kind of key is not supported; use Ed25519, P-256, P-384 or RSA");
    else if (!name.length)
        error_set(error, "an RSA key needs an algorithm%s", suggest_hint(&suggestion));
    else
        error_set(error, "the algorithm %s does not fit this key%s", quoted(name).bytes,
                  suggest_hint(&suggestion));
    return NULL;
}

/* Both RFCs send r and s side by side, and OpenSSL wants them in DER. Empty on failure. */
static struct text ecdsa_as_der(const EVP_PKEY *key, struct text signature,
                                uint8_t room[MOST_DER_BYTES])
{
    const uint8_t *bytes = (const uint8_t *)signature.bytes;
    int half = (EVP_PKEY_get_bits(key) + 7) / 8;
    struct text der = {(const char *)room, 0};

    if (signature.length != 2 * (size_t)half)
        return der;

    ECDSA_SIG *pair = ECDSA_SIG_new();
    BIGNUM *r = BN_bin2bn(bytes, half, NULL);
    BIGNUM *s = BN_bin2bn(bytes + half, half, NULL);

    if (pair && r && s && ECDSA_SIG_set0(pair, r, s)) {
        int length = i2d_ECDSA_SIG(pair, &room);

        der.length = (size_t)MAX(length, 0);
    } else {
        BN_free(r);
        BN_free(s);
    }
    ECDSA_SIG_free(pair);
    return der;
}

/* The RFCs fix the salt's length, but some signers use the longest, which is no weaker. */
static bool use_pss(EVP_PKEY_CTX *context, const EVP_PKEY *key)
{
    int salt = EVP_PKEY_is_a(key, "RSA") ? RSA_PSS_SALTLEN_AUTO : RSA_PSS_SALTLEN_DIGEST;

    return EVP_PKEY_CTX_set_rsa_padding(context, RSA_PKCS1_PSS_PADDING) > 0 &&
           EVP_PKEY_CTX_set_rsa_pss_saltlen(context, salt) > 0;
}

bool algorithm_verify(const struct algorithm *algorithm, EVP_PKEY *key, struct text message,
                      struct text signature)
{
    uint8_t der[MOST_DER_BYTES];
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    EVP_PKEY_CTX *settings = NULL;

    if (algorithm->curve)
        signature = ecdsa_as_der(key, signature, der);

    bool holds =
        context &&
        EVP_DigestVerifyInit_ex(context, &settings, algorithm->digest, NULL, NULL, key, NULL) > 0 &&
        (!algorithm->is_pss || use_pss(settings, key)) &&
        EVP_DigestVerify(context, (const uint8_t *)signature.bytes, signature.length,
                         (const uint8_t *)message.bytes, message.length) == 1;

    EVP_MD_CTX_free(context);

    /* TLS on this thread would take what is left in the queue for an error of its own. */
    if (!holds)
        ERR_clear_error();
    return holds;
}
