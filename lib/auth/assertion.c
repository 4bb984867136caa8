#include "auth/assertion.h"

#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <stdlib.h>

#include "base/base64.h"

#define SCALAR_BYTES         32 /* of P-256 */
#define MOST_SIGNATURE_BYTES 80 /* in DER */

/* So that a server whose clock is a little behind does not take it for one from the future. */
#define BACKDATING (5 * SECOND)

struct assertion_key {
    EVP_PKEY *pair;
    char point[2 * SCALAR_BYTES];
    char id[BASE64URL_LENGTH(SHA256_DIGEST_LENGTH)];
    char header[160]; /* encoded, with the dot after it and a NUL */
};

static void write_public_members(const struct assertion_key *key, struct writer *json)
{
    writer_add(json, TEXT("{\"crv\":\"P-256\",\"kty\":\"EC\",\"x\":\""));
    base64url_write(json, (struct text){key->point, SCALAR_BYTES});
    writer_add(json, TEXT("\",\"y\":\""));
    base64url_write(json, (struct text){key->point + SCALAR_BYTES, SCALAR_BYTES});
    writer_add_char(json, '"');
}

/* Its id is its thumbprint (RFC 7638). */
static void name_key(struct assertion_key *key)
{
    char bytes[256];
    unsigned char hash[SHA256_DIGEST_LENGTH];
    struct writer json = WRITER_ON(bytes);
    struct writer id = WRITER_ON(key->id);
    struct writer header = WRITER_ON(key->header);

    write_public_members(key, &json);
    writer_add_char(&json, '}');
    SHA256((const unsigned char *)bytes, json.length, hash);
    base64url_write(&id, (struct text){(const char *)hash, sizeof hash});

    json.length = 0;
    writer_add(&json, TEXT("{\"alg\":\"ES256\",\"typ\":\"JWT\",\"kid\":\""));
    writer_add(&json, writer_text(&id));
    writer_add(&json, TEXT("\"}"));
    base64url_write(&header, writer_text(&json));
    writer_add_char(&header, '.');
    writer_string(&header);
}

/* Takes over `pair`, which may be NULL. */
static bool adopt(struct assertion_key *key, EVP_PKEY *pair)
{
    unsigned char point[1 + sizeof key->point]; /* SEC 1 section 2.3.3 */
    size_t length = 0;

    if (!pair ||
        !EVP_PKEY_get_octet_string_param(pair, OSSL_PKEY_PARAM_PUB_KEY, point, sizeof point,
                                         &length) ||
        length != sizeof point) {
        EVP_PKEY_free(pair);
        return false;
    }
    EVP_PKEY_free(key->pair);
    key->pair = pair;
    memcpy(key->point, point + 1, sizeof key->point);
    name_key(key);
    return true;
}

struct assertion_key *assertion_key_create(void)
{
    struct assertion_key *key = calloc(1, sizeof *key);

    if (key && adopt(key, EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256")))
        return key;
    free(key);
    return NULL;
}

void assertion_key_destroy(struct assertion_key *key)
{
    if (key)
        EVP_PKEY_free(key->pair);
    free(key);
}

bool assertion_key_export(const struct assertion_key *key, struct writer *der)
{
    unsigned char *bytes = NULL;
    int length = i2d_PrivateKey(key->pair, &bytes);

    if (length <= 0)
        return false;
    writer_add(der, (struct text){(const char *)bytes, (size_t)length});
    OPENSSL_clear_free(bytes, (size_t)length);
    return !der->overflowed;
}

bool assertion_key_import(struct assertion_key *key, struct text der)
{
    const unsigned char *bytes = (const unsigned char *)der.bytes;

    return adopt(key, d2i_PrivateKey(EVP_PKEY_EC, NULL, &bytes, (long)der.length));
}

void assertion_key_write_jwk(const struct assertion_key *key, struct writer *json)
{
    write_public_members(key, json);
    writer_add(json, TEXT(",\"use\":\"sig\",\"alg\":\"ES256\",\"kid\":\""));
    writer_add(json, (struct text){key->id, sizeof key->id});
    writer_add(json, TEXT("\"}"));
}

/* A name is printable UTF-8, so only these two need escaping. */
static void add_name(struct writer *json, struct text lead, struct text name)
{
    if (!name.length)
        return;
    writer_add(json, lead);
    writer_add_char(json, '"');
    for (const char *c = name.bytes; c < text_end(name); c++) {
        if (*c == '"' || *c == '\\')
            writer_add_char(json, '\\');
        writer_add_char(json, *c);
    }
    writer_add_char(json, '"');
}

static void write_claims(struct writer *json, const struct assertion_claims *claims, nanos issued)
{
    writer_add(json, TEXT("{\"iss\":\"" ASSERTION_ISSUER "\""));
    add_name(json, TEXT(",\"sub\":"), claims->user);
    add_name(json, TEXT(",\"account\":"), claims->account);
    add_name(json, TEXT(",\"aud\":"), claims->service);
    writer_add(json, TEXT(",\"iat\":"));
    writer_add_unsigned(json, issued / SECOND);
    writer_add(json, TEXT(",\"exp\":"));
    writer_add_unsigned(json, (issued + ASSERTION_LIFETIME) / SECOND);
    writer_add_char(json, '}');
}

/* RFC 7518 section 3.4: the two numbers side by side, where OpenSSL gives DER. */
static bool write_signature(struct writer *token, const unsigned char *der, size_t length)
{
    ECDSA_SIG *signature = d2i_ECDSA_SIG(NULL, &der, (long)length);
    unsigned char pair[2 * SCALAR_BYTES];
    bool is_read = signature && BN_bn2binpad(ECDSA_SIG_get0_r(signature), pair, SCALAR_BYTES) > 0 &&
                   BN_bn2binpad(ECDSA_SIG_get0_s(signature), pair + SCALAR_BYTES, SCALAR_BYTES) > 0;

    ECDSA_SIG_free(signature);
    if (!is_read)
        return false;
    writer_add_char(token, '.');
    base64url_write(token, (struct text){(const char *)pair, sizeof pair});
    return true;
}

bool assertion_sign(const struct assertion_key *key, const struct assertion_claims *claims,
                    nanos wall_time, struct writer *token)
{
    char json_bytes[ASSERTION_MAX_BYTES];
    struct writer json = WRITER_ON(json_bytes);
    unsigned char der[MOST_SIGNATURE_BYTES];
    size_t length = sizeof der;
    size_t start = token->length;

    write_claims(&json, claims, wall_time - MIN(wall_time, BACKDATING));
    writer_add(token, text_of(key->header));
    base64url_write(token, writer_text(&json));

    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool is_signed = context &&
                     EVP_DigestSignInit(context, NULL, EVP_sha256(), NULL, key->pair) == 1 &&
                     EVP_DigestSign(context, der, &length, (unsigned char *)token->bytes + start,
                                    token->length - start) == 1;

    EVP_MD_CTX_free(context);
    return is_signed && write_signature(token, der, length) && !json.overflowed &&
           !token->overflowed;
}
