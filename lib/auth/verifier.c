#include "auth/verifier.h"

#include <openssl/crypto.h>

#include "auth/credentials.h"
#include "auth/sigv4.h"
#include "auth/user.h"
#include "base/memory.h"

/* SigV4 may spell a target three times, once with three bytes for each, twice over. */
#define SCRATCH_PER_HEAD_BYTE 16

#define REMEMBERED_TOKENS 4096

/* A bearer token comes again and again, and a public key costs as much as a hundred hashes. */
struct good_token {
    const struct signing_key *key;
    uint8_t hash[SHA256_DIGEST_LENGTH];
};

struct verifier {
    const struct config *config;
    struct nonces *nonces;
    struct credentials credentials;
    struct evidence evidence;
    struct sigv4_cache derived_keys;
    struct good_token good_tokens[REMEMBERED_TOKENS];
    char scratch[];
};

struct verifier *verifier_create(const struct config *config, const struct keyring *keyring,
                                 struct nonces *nonces, int node)
{
    size_t room = SCRATCH_PER_HEAD_BYTE * (size_t)config->limits.head_bytes;
    struct verifier *verifier = memory_reserve(sizeof *verifier + room, node, memory_use_on(node));

    if (!verifier)
        return NULL;
    verifier->config = config;
    verifier->nonces = nonces;
    verifier->evidence.keyring = keyring;
    verifier->evidence.scratch = (struct writer){.bytes = verifier->scratch, .capacity = room};
    return verifier;
}

void verifier_use_nonces(struct verifier *verifier, struct nonces *nonces)
{
    verifier->nonces = nonces;
}

void verifier_destroy(struct verifier *verifier)
{
    memory_release(verifier);
}

static void start(struct evidence *evidence, const struct presentation *presentation)
{
    evidence->service = presentation->service;
    evidence->auth = presentation->service->auth;
    evidence->request = presentation->request;
    evidence->is_secure = presentation->is_secure;
    evidence->now = (int64_t)(presentation->wall_time / SECOND);
    evidence->scratch.length = 0;
    evidence->scratch.overflowed = false;
    evidence->key = NULL;
    evidence->user = evidence->nonce = (struct text){0};
    evidence->signs_body = false;
    evidence->digest.length = 0;
}

static enum proof_failure read_credentials(struct evidence *evidence,
                                           const struct credentials *credentials)
{
    if (credentials->method == PROOF_BY_SIGV4)
        return sigv4_read(evidence, credentials->text);
    if (credentials->method == PROOF_BY_JWT)
        return jwt_read(evidence, credentials->text);
    return http_signature_read(evidence);
}

/* Whatever a client is told in its own words is found before the key is missed, so that the answer
 * is the same whether the key exists or not. */
static enum proof_failure read_signed_claim(struct verifier *verifier, struct claim *claim)
{
    struct evidence *evidence = &verifier->evidence;
    const struct http_head *head = &evidence->request->head;
    enum proof_failure failure = read_credentials(evidence, &verifier->credentials);
    const struct signing_key *key = evidence->key;

    claim->key = key ? key->id.bytes : NULL;
    if (evidence->scratch.overflowed)
        return PROOF_TOO_LARGE;
    if (evidence->signs_body && head->framing == HTTP_BODY_LENGTH &&
        head->content_length > verifier->config->limits.signed_body)
        return PROOF_BODY_TOO_LONG;
    if (failure)
        return failure;
    if (!key)
        return PROOF_UNKNOWN_KEY;
    claim->user = key->user.length ? key->user : evidence->user;
    claim->account = key->account.length ? key->account.bytes : NULL;
    return PROOF_HOLDS;
}

/* Credentials in the request come before a certificate, which may be a front proxy's. */
enum proof_failure verifier_read_claim(struct verifier *verifier,
                                       const struct presentation *presentation, struct claim *claim)
{
    const struct config_auth *auth = presentation->service->auth;
    enum proof_failure failure =
        credentials_find(auth, presentation->request, &verifier->credentials);

    start(&verifier->evidence, presentation);
    *claim = (struct claim){.method = verifier->credentials.method};
    if (!failure)
        return read_signed_claim(verifier, claim);
    if (failure != PROOF_MISSING || !config_auth_takes(auth, PROOF_BY_CERTIFICATE) ||
        !presentation->common_name.length)
        return failure;
    claim->method = verifier->credentials.method = PROOF_BY_CERTIFICATE;
    if (user_name_fault(presentation->common_name))
        return PROOF_BAD_COMMON_NAME;
    claim->user = presentation->common_name;
    return PROOF_HOLDS;
}

enum body_need verifier_body_need(const struct verifier *verifier)
{
    const struct evidence *evidence = &verifier->evidence;

    if (evidence->request->head.framing == HTTP_BODY_NONE)
        return BODY_NOT_NEEDED;
    if (evidence->signs_body)
        return BODY_NEEDED;
    return evidence->digest.length ? BODY_DECLARED : BODY_NOT_NEEDED;
}

static bool is_good_token(struct verifier *verifier)
{
    const struct evidence *evidence = &verifier->evidence;
    struct good_token token = {.key = evidence->key};
    uint32_t place;

    digest_sha256(verifier->credentials.text, token.hash);
    memcpy(&place, token.hash, sizeof place);

    struct good_token *known = &verifier->good_tokens[place % REMEMBERED_TOKENS];

    if (known->key == token.key && CRYPTO_memcmp(known->hash, token.hash, sizeof token.hash) == 0)
        return true;
    if (!signing_key_verify(evidence->key, evidence->message, evidence->signature))
        return false;
    *known = token;
    return true;
}

static enum proof_failure check_signature(struct verifier *verifier, struct text body)
{
    struct evidence *evidence = &verifier->evidence;
    const struct signing_key *key = evidence->key;

    if (verifier->credentials.method == PROOF_BY_SIGV4)
        return sigv4_verify(evidence, &verifier->derived_keys, body);

    bool holds = verifier->credentials.method == PROOF_BY_JWT && key->public_key
                     ? is_good_token(verifier)
                     : signing_key_verify(key, evidence->message, evidence->signature);

    if (!holds)
        return PROOF_WRONG_SIGNATURE;
    if (key->user.length && evidence->user.length && !text_equal(key->user, evidence->user))
        return PROOF_WRONG_SUBJECT;
    return PROOF_HOLDS;
}

static enum proof_failure lack_of(const struct http_content *body)
{
    if (body && body->state == HTTP_CONTENT_TOO_LONG)
        return PROOF_BODY_TOO_LONG;
    return body && body->state == HTTP_CONTENT_MISFRAMED ? PROOF_BODY_MISFRAMED
                                                         : PROOF_BODY_UNKNOWN;
}

enum proof_failure verifier_verify(struct verifier *verifier, const struct http_content *body)
{
    static const struct http_content no_body = {HTTP_CONTENT_WHOLE, TEXT("")};
    struct evidence *evidence = &verifier->evidence;

    if (evidence->request->head.framing == HTTP_BODY_NONE)
        body = &no_body;

    bool is_whole = body && body->state == HTTP_CONTENT_WHOLE;

    if (evidence->signs_body && !is_whole)
        return lack_of(body);
    if (evidence->signs_body && body->bytes.length > verifier->config->limits.signed_body)
        return PROOF_BODY_TOO_LONG;

    enum proof_failure failure = check_signature(verifier, is_whole ? body->bytes : TEXT(""));

    if (failure)
        return failure;
    if (evidence->digest.length && is_whole) {
        if (!digest_matches(&evidence->digest, body->bytes))
            return PROOF_WRONG_BODY;
        evidence->digest.length = 0;
    }
    if (!evidence->nonce.bytes)
        return PROOF_HOLDS;
    return nonces_spend(verifier->nonces, evidence->key->id, evidence->nonce,
                        (uint32_t)evidence->now, (uint32_t)MIN(evidence->good_until, UINT32_MAX));
}

const struct digest *verifier_owed_digest(const struct verifier *verifier)
{
    return verifier->evidence.digest.length ? &verifier->evidence.digest : NULL;
}
