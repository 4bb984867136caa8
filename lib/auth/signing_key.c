#include "auth/signing_key.h"

#include <openssl/decoder.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <stdlib.h>

#include "auth/user.h"
#include "base/ascii.h"
#include "base/suggest.h"

#define MOST_ISSUER_BYTES 512
#define SIGV4_MARK        "AWS4"

static bool contains(struct text text, const char *part)
{
    return memmem(text.bytes, text.length, part, strlen(part)) != NULL;
}

/* What all three methods can carry without an escape. */
static bool is_plain_ascii(struct text text)
{
    return ascii_is_visible(text) && !ascii_has_any(text, "\"\\,");
}

static bool check_name(const char *what, struct text name, struct error *error)
{
    const char *fault = name.length ? user_name_fault(name) : NULL;

    return !fault || error_set(error, "the %s %s %s", what, quoted(name).bytes, fault);
}

static bool check_names(const struct key_spec *spec, struct error *error)
{
    if (spec->id.length > KEY_MAX_ID_BYTES || !is_plain_ascii(spec->id))
        return error_set(error,
                         "an id has 1 to %d ASCII characters, and no space, comma, quote or "
                         "backslash",
                         KEY_MAX_ID_BYTES);
    if (!spec->user.length && !spec->issuer.length)
        return error_set(error, "it needs a user, or an issuer if it signs tokens for many users");
    if (spec->issuer.length > MOST_ISSUER_BYTES ||
        (spec->issuer.length && !is_plain_ascii(spec->issuer)))
        return error_set(error, "the issuer %s is no name or URL of up to %d ASCII characters",
                         quoted(spec->issuer).bytes, MOST_ISSUER_BYTES);
    return check_name("user", spec->user, error) && check_name("account", spec->account, error);
}

static bool take_secret(struct signing_key *key, struct text secret, struct error *error)
{
    char bytes[sizeof SIGV4_MARK + KEY_MAX_SECRET_BYTES];
    struct writer root = WRITER_ON(bytes);

    /* Whoever has a public key could sign with it, if it were taken for a secret. */
    if (contains(secret, "-----BEGIN "))
        return error_set(error, "it is in PEM, so no shared secret; give it as a public key");
    if (secret.length > KEY_MAX_SECRET_BYTES)
        return error_set(error, "a secret may have at most %d bytes", KEY_MAX_SECRET_BYTES);
    writer_add(&root, TEXT(SIGV4_MARK));
    writer_add(&root, secret);
    hmac_key_init(&key->secret, secret);
    hmac_key_init(&key->sigv4_root, writer_text(&root));
    OPENSSL_cleanse(bytes, sizeof bytes);
    return true;
}

static EVP_PKEY *read_certified_key(struct text pem)
{
    BIO *source = BIO_new_mem_buf(pem.bytes, (int)pem.length);
    X509 *certificate = source ? PEM_read_bio_X509(source, NULL, NULL, NULL) : NULL;
    EVP_PKEY *key = certificate ? X509_get_pubkey(certificate) : NULL;

    X509_free(certificate);
    BIO_free(source);
    return key;
}

static EVP_PKEY *read_bare_key(struct text pem)
{
    const uint8_t *bytes = (const uint8_t *)pem.bytes;
    EVP_PKEY *key = NULL;
    OSSL_DECODER_CTX *decoder =
        OSSL_DECODER_CTX_new_for_pkey(&key, "PEM", NULL, NULL, EVP_PKEY_PUBLIC_KEY, NULL, NULL);

    if (decoder)
        OSSL_DECODER_from_data(decoder, &bytes, &pem.length);
    OSSL_DECODER_CTX_free(decoder);
    return key;
}

static bool take_public_key(struct signing_key *key, struct text pem, struct error *error)
{
    if (contains(pem, "PRIVATE KEY-----"))
        return error_set(error, "it is a private key, which the gateway should not have; "
                                "\"openssl pkey -pubout\" prints the public half");
    key->public_key =
        contains(pem, "BEGIN CERTIFICATE-----") ? read_certified_key(pem) : read_bare_key(pem);
    ERR_clear_error();
    return key->public_key || error_set(error, "it is no public key or certificate in PEM");
}

static bool take_material(struct signing_key *key, const struct key_spec *spec, struct error *error)
{
    if (!spec->material.length)
        return error_set(error, "it is empty");
    if (spec->material.length > KEY_MAX_MATERIAL_BYTES)
        return error_set(error, "it is over %d KiB", KEY_MAX_MATERIAL_BYTES / 1024);

    bool is_taken = spec->is_public ? take_public_key(key, spec->material, error)
                                    : take_secret(key, spec->material, error);

    if (!is_taken)
        return false;
    key->algorithm = algorithm_choose(spec->algorithm, key->public_key, error);
    return key->algorithm != NULL;
}

static struct text keep_name(struct writer *names, struct text name)
{
    struct text kept = {names->bytes + names->length, name.length};

    writer_add(names, name);
    writer_add_char(names, '\0');
    return kept;
}

/* With its names, and nothing else. NULL when memory is short. */
static struct signing_key *make_key(const struct key_spec *spec)
{
    size_t room =
        spec->id.length + spec->user.length + spec->account.length + spec->issuer.length + 4;
    struct signing_key *key = calloc(1, sizeof *key + room);

    if (!key)
        return NULL;

    struct writer names = {.bytes = key->names, .capacity = room};

    key->id = keep_name(&names, spec->id);
    key->user = keep_name(&names, spec->user);
    key->account = keep_name(&names, spec->account);
    key->issuer = keep_name(&names, spec->issuer);
    return key;
}

struct signing_key *signing_key_create(const struct key_spec *spec, struct error *error)
{
    if (!check_names(spec, error))
        return NULL;

    struct signing_key *key = make_key(spec);

    if (!key) {
        error_set(error, "out of memory");
        return NULL;
    }
    if (take_material(key, spec, error))
        return key;
    signing_key_destroy(key);
    return NULL;
}

struct signing_key *signing_key_copy(const struct signing_key *original)
{
    struct signing_key *key = make_key(&(struct key_spec){.id = original->id,
                                                          .user = original->user,
                                                          .account = original->account,
                                                          .issuer = original->issuer});

    if (!key)
        return NULL;
    key->algorithm = original->algorithm;
    key->public_key = original->public_key;
    key->secret = original->secret;
    key->sigv4_root = original->sigv4_root;
    if (key->public_key)
        EVP_PKEY_up_ref(key->public_key);
    return key;
}

void signing_key_destroy(struct signing_key *key)
{
    if (!key)
        return;
    EVP_PKEY_free(key->public_key);
    OPENSSL_cleanse(key, sizeof *key);
    free(key);
}

bool signing_key_verify(const struct signing_key *key, struct text message, struct text signature)
{
    if (key->public_key)
        return algorithm_verify(key->algorithm, key->public_key, message, signature);
    return signature.length == HMAC_BYTES && hmac_verify(&key->secret, message, signature.bytes);
}
