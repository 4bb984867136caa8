#include "auth/sigv4.h"

#include <openssl/crypto.h>

#define GOLDEN_RATIO 0x9e3779b97f4a7c15

static struct text text_of_hash(const uint8_t hash[SHA256_DIGEST_LENGTH])
{
    return (struct text){(const char *)hash, SHA256_DIGEST_LENGTH};
}

void sigv4_derive(const struct hmac_key *root, struct text scope, struct hmac_key *derived)
{
    uint8_t mac[HMAC_BYTES];

    *derived = *root;
    while (scope.length) {
        hmac_compute(derived, text_cut(&scope, '/'), mac);
        hmac_key_init(derived, text_of_hash(mac));
    }
    OPENSSL_cleanse(mac, sizeof mac);
}

void sigv4_sign(const struct hmac_key *derived, struct text time, struct text scope,
                const uint8_t request_hash[SHA256_DIGEST_LENGTH], uint8_t signature[HMAC_BYTES])
{
    char bytes[320]; /* the config limits a scope's length */
    struct writer message = WRITER_ON(bytes);

    writer_add(&message, TEXT(SIGV4_ALGORITHM "\n"));
    writer_add(&message, time);
    writer_add_char(&message, '\n');
    writer_add(&message, scope);
    writer_add_char(&message, '\n');
    writer_add_hex(&message, text_of_hash(request_hash));
    hmac_compute(derived, writer_text(&message), signature);
}

/* No key's address is used again while the keyring lasts, so it can stand for the key. */
static const struct hmac_key *derived_key(const struct evidence *evidence,
                                          struct sigv4_cache *cache)
{
    const struct text scope = evidence->sigv4.scope;
    uint64_t place = (uintptr_t)evidence->key + (uintptr_t)evidence->auth +
                     (uint8_t)scope.bytes[SIGV4_DAY_BYTES - 1];
    struct sigv4_cached *cached = &cache->keys[hash_mix(place, GOLDEN_RATIO) % SIGV4_CACHED_KEYS];

    if (UNLIKELY(cached->key != evidence->key || cached->auth != evidence->auth ||
                 memcmp(cached->day, scope.bytes, SIGV4_DAY_BYTES) != 0)) {
        cached->key = evidence->key;
        cached->auth = evidence->auth;
        memcpy(cached->day, scope.bytes, SIGV4_DAY_BYTES);
        sigv4_derive(&evidence->key->sigv4_root, scope, &cached->derived);
    }
    return &cached->derived;
}

static struct text hash_in_hex(struct evidence *evidence, struct text body)
{
    size_t start = evidence->scratch.length;
    uint8_t hash[SHA256_DIGEST_LENGTH];

    if (!body.length)
        return TEXT(SIGV4_EMPTY_BODY_HASH);
    digest_sha256(body, hash);
    writer_add_hex(&evidence->scratch, text_of_hash(hash));
    return evidence_since(evidence, start);
}

static bool is_signature_of(const struct evidence *evidence, const struct hmac_key *derived,
                            struct text canonical_request)
{
    const struct sigv4_evidence *sigv4 = &evidence->sigv4;
    uint8_t hash[SHA256_DIGEST_LENGTH];
    uint8_t wanted[HMAC_BYTES];

    digest_sha256(canonical_request, hash);
    sigv4_sign(derived, (struct text){sigv4->time, sizeof sigv4->time}, sigv4->scope, hash, wanted);
    return CRYPTO_memcmp(wanted, evidence->signature.bytes, HMAC_BYTES) == 0;
}

enum proof_failure sigv4_verify(struct evidence *evidence, struct sigv4_cache *cache,
                                struct text body)
{
    const struct hmac_key *derived = derived_key(evidence, cache);
    struct text tried = {0};

    if (evidence->signs_body)
        evidence->sigv4.payload = hash_in_hex(evidence, body);
    for (enum sigv4_spelling spelling = 0; spelling < SIGV4_SPELLINGS; spelling++) {
        size_t start = evidence->scratch.length;

        sigv4_write_request(evidence, spelling);

        struct text request = evidence_since(evidence, start);

        if (evidence->scratch.overflowed)
            break;
        if (!text_equal(request, tried) && is_signature_of(evidence, derived, request))
            return PROOF_HOLDS;
        tried = request;
    }
    return PROOF_WRONG_SIGNATURE;
}
