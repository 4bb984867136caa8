/* The first stage of HTTP Message Signatures (RFC 9421), with Content-Digest (RFC 9530). */
#include "auth/signature_base.h"
#include "base/base64.h"

#define MOST_SIGNATURES 4 /* that are looked at */
#define DIGEST_FIELD    TEXT("content-digest")

static struct text joined_field(struct evidence *evidence, struct text name)
{
    size_t start = evidence->scratch.length;

    signature_write_field(evidence, name);
    return evidence_since(evidence, start);
}

/* False if there is none, or the dictionary is malformed. */
static bool find_bytes(struct text dictionary, struct text key, struct writer *bytes)
{
    struct structured_item item;
    struct structured_item found = {.kind = STRUCTURED_OTHER};
    struct text next_key;

    while (dictionary.length) {
        if (!structured_take_member(&dictionary, &next_key, &item))
            return false;
        if (text_equal(next_key, key))
            found = item;
    }
    return found.kind == STRUCTURED_BYTES && base64_read(found.value, bytes);
}

static bool find_digest(struct text dictionary, struct text name, size_t length,
                        struct digest *digest)
{
    struct writer bytes = {.bytes = (char *)digest->bytes, .capacity = sizeof digest->bytes};
    bool is_found = find_bytes(dictionary, name, &bytes) && bytes.length == length;

    digest->length = is_found ? length : 0;
    return is_found;
}

static void read_digest(struct evidence *evidence)
{
    struct text field = joined_field(evidence, DIGEST_FIELD);

    if (!find_digest(field, TEXT("sha-256"), SHA256_DIGEST_LENGTH, &evidence->digest))
        find_digest(field, TEXT("sha-512"), SHA512_DIGEST_LENGTH, &evidence->digest);
}

struct parameters {
    struct text key_id; /* one that is absent has no bytes */
    struct text algorithm;
    struct text nonce;
    struct text created;
    struct text expires;
};

/* False if it is there, but of another kind. */
static bool find_parameter(const struct structured_item *input, struct text key,
                           enum structured_kind kind, struct text *value)
{
    struct structured_item parameter = {.kind = kind};

    structured_find_parameter(input, key, &parameter);
    *value = parameter.value;
    return parameter.kind == kind;
}

static bool read_parameters(const struct structured_item *input, struct parameters *parameters)
{
    return input->kind == STRUCTURED_LIST &&
           find_parameter(input, TEXT("keyid"), STRUCTURED_STRING, &parameters->key_id) &&
           find_parameter(input, TEXT("alg"), STRUCTURED_STRING, &parameters->algorithm) &&
           find_parameter(input, TEXT("nonce"), STRUCTURED_STRING, &parameters->nonce) &&
           find_parameter(input, TEXT("created"), STRUCTURED_INTEGER, &parameters->created) &&
           find_parameter(input, TEXT("expires"), STRUCTURED_INTEGER, &parameters->expires);
}

/* A request without a body needs no digest of it. */
static bool covers_enough(const struct evidence *evidence, const struct structured_item *input)
{
    bool has_body = evidence->request->head.framing != HTTP_BODY_NONE;

    for (size_t i = 0; i < evidence->auth->cover_count; i++) {
        struct text component = evidence->auth->cover[i];

        if ((has_body || !text_equal(component, DIGEST_FIELD)) &&
            !signature_covers(input, component))
            return false;
    }
    return true;
}

/* A negative time is as long past as 0. */
static int64_t time_of(struct text integer)
{
    uint64_t time;

    return text_to_unsigned(integer, INT64_MAX, &time) ? (int64_t)time : 0;
}

static enum proof_failure check_time(struct evidence *evidence, const struct parameters *parameters)
{
    int64_t created = time_of(parameters->created);

    if (parameters->expires.bytes && evidence->now > time_of(parameters->expires))
        return PROOF_EXPIRED;
    evidence->good_until = created + evidence_skew(evidence);
    return evidence_is_fresh(evidence, created) ? PROOF_HOLDS : PROOF_STALE;
}

static enum proof_failure find_key(struct evidence *evidence, const struct parameters *parameters)
{
    const struct signing_key *key = keyring_find(evidence->keyring, parameters->key_id);

    evidence->key = key;
    if (!key)
        return PROOF_UNKNOWN_KEY;
    if (!key->user.length || (parameters->algorithm.bytes &&
                              !text_equal(parameters->algorithm, text_of(key->algorithm->name))))
        return PROOF_UNFIT_KEY;
    return PROOF_HOLDS;
}

static enum proof_failure read_signature(struct evidence *evidence, struct text label,
                                         const struct structured_item *input,
                                         struct text signatures)
{
    const size_t start = evidence->scratch.length;
    struct parameters parameters;

    if (!read_parameters(input, &parameters) || !find_bytes(signatures, label, &evidence->scratch))
        return PROOF_BAD_SIGNATURE_FIELDS;
    evidence->signature = evidence_since(evidence, start);
    evidence->nonce = parameters.nonce;
    if (!parameters.key_id.bytes || !parameters.created.bytes)
        return PROOF_LACKS_PARAMETER;
    if (!parameters.nonce.length && evidence->auth->requires_nonce)
        return PROOF_LACKS_NONCE;

    enum proof_failure failure = signature_write_base(evidence, input);

    if (failure)
        return failure;
    if (!covers_enough(evidence, input))
        return PROOF_COVERS_TOO_LITTLE;
    if (!evidence->digest.length && signature_covers(input, DIGEST_FIELD))
        return PROOF_BAD_DIGEST;
    failure = check_time(evidence, &parameters);
    return failure ? failure : find_key(evidence, &parameters);
}

static bool depends_on_key(enum proof_failure failure)
{
    return failure == PROOF_UNKNOWN_KEY || failure == PROOF_UNFIT_KEY;
}

/* Proxies add signatures of their own, so the first that could hold is taken. If one fails for its
 * key, that is the answer, as it would be for a wrong signature with a key that exists. */
enum proof_failure http_signature_read(struct evidence *evidence)
{
    struct text inputs = joined_field(evidence, TEXT("signature-input"));
    struct text signatures = joined_field(evidence, TEXT("signature"));
    enum proof_failure answer = PROOF_BAD_SIGNATURE_FIELDS;

    read_digest(evidence);

    const struct writer scratch = evidence->scratch;

    for (size_t count = 0; inputs.length && count < MOST_SIGNATURES; count++) {
        struct structured_item input;
        struct text label;

        if (!structured_take_member(&inputs, &label, &input))
            break;

        enum proof_failure failure = read_signature(evidence, label, &input, signatures);

        if (evidence->scratch.overflowed)
            failure = PROOF_TOO_LARGE;
        if (!failure)
            return PROOF_HOLDS;
        if (!count || depends_on_key(failure))
            answer = failure;
        evidence->scratch = scratch;
    }
    return answer;
}
