/* The first stage of a JSON Web Token (RFC 7519) that comes as a bearer token. */
#include "auth/evidence.h"
#include "auth/user.h"
#include "base/base64.h"
#include "http/json.h"

enum {
    HEADER_ALG,
    HEADER_KID,
    HEADER_CRIT,
    HEADERS
};
enum {
    CLAIM_SUB,
    CLAIM_ISS,
    CLAIM_AUD,
    CLAIM_EXP,
    CLAIM_NBF,
    CLAIMS
};

static const struct text header_names[HEADERS] = {TEXT("alg"), TEXT("kid"), TEXT("crit")};
static const struct text claim_names[CLAIMS] = {TEXT("sub"), TEXT("iss"), TEXT("aud"), TEXT("exp"),
                                                TEXT("nbf")};

static bool decode(struct evidence *evidence, struct text part, struct text *bytes)
{
    size_t start = evidence->scratch.length;
    bool is_read = part.length && base64url_read(part, &evidence->scratch);

    *bytes = evidence_since(evidence, start);
    return is_read;
}

/* Turns a value into what it says. One that is absent stays so. */
static bool read_string(struct evidence *evidence, struct text *value)
{
    if (!value->bytes)
        return true;

    char *room = evidence_reserve(evidence, value->length);

    if (!room || http_json_kind(*value) != HTTP_JSON_STRING)
        return false;
    *value = http_json_string(*value, room);
    return true;
}

/* Fills `values`, which start zeroed. Readers differ on a name that repeats, so that is refused. */
static bool read_object(struct evidence *evidence, struct text part, const struct text *names,
                        size_t count, struct text *values)
{
    struct text json;
    struct text name;
    struct text value;

    if (!decode(evidence, part, &json) || !http_json_check(json, &json) ||
        http_json_kind(json) != HTTP_JSON_OBJECT)
        return false;
    while (http_json_next(&json, &name, &value)) {
        if (!read_string(evidence, &name))
            return false;
        for (size_t i = 0; i < count; i++) {
            if (!text_equal(name, names[i]))
                continue;
            if (values[i].bytes)
                return false;
            values[i] = value;
        }
    }
    return true;
}

/* Drops a fraction. One that is absent leaves `time` as it is. */
static bool read_time(struct text value, int64_t *time)
{
    uint64_t seconds;

    if (!value.bytes)
        return true;
    if (!text_to_unsigned(text_cut(&value, '.'), INT64_MAX, &seconds))
        return false;
    *time = (int64_t)seconds;
    for (size_t i = 0; i < value.length; i++) {
        if (!ascii_is_digit(value.bytes[i]))
            return false;
    }
    return true;
}

static bool says(struct evidence *evidence, struct text value, struct text wanted)
{
    return read_string(evidence, &value) && text_equal(value, wanted);
}

/* Section 4.1.3: even where no audience is asked for, a token for another is refused. */
static bool is_for_us(struct evidence *evidence, struct text audiences)
{
    struct text wanted = evidence->auth->audience;
    struct text unused;
    struct text audience;

    if (!audiences.bytes)
        return !wanted.length;
    if (!wanted.length)
        wanted = text_of(evidence->service->name);
    if (http_json_kind(audiences) != HTTP_JSON_ARRAY)
        return says(evidence, audiences, wanted);
    while (http_json_next(&audiences, &unused, &audience)) {
        if (says(evidence, audience, wanted))
            return true;
    }
    return false;
}

static enum proof_failure check_claims(struct evidence *evidence, struct text claims[CLAIMS])
{
    const struct text issuer = evidence->auth->issuer;
    int64_t expires = 0;
    int64_t starts = 0;

    if (!read_string(evidence, &claims[CLAIM_SUB]) || !read_string(evidence, &claims[CLAIM_ISS]) ||
        !read_time(claims[CLAIM_EXP], &expires) || !read_time(claims[CLAIM_NBF], &starts) ||
        (claims[CLAIM_SUB].bytes && user_name_fault(claims[CLAIM_SUB])))
        return PROOF_BAD_TOKEN;
    if (!claims[CLAIM_EXP].bytes)
        return PROOF_LACKS_EXPIRY;
    if (issuer.length && !text_equal(claims[CLAIM_ISS], issuer))
        return PROOF_WRONG_ISSUER;
    if (!is_for_us(evidence, claims[CLAIM_AUD]))
        return PROOF_WRONG_AUDIENCE;
    if (evidence->now >= expires)
        return PROOF_EXPIRED;
    return starts > evidence->now + evidence_skew(evidence) ? PROOF_NOT_YET_VALID : PROOF_HOLDS;
}

/* RFC 8725 section 3.1: the token's own word on its algorithm is only compared. */
static bool fits(const struct signing_key *key, struct text algorithm,
                 const struct text claims[CLAIMS])
{
    return text_equal(algorithm, text_of(key->algorithm->jwt_name)) &&
           (!key->issuer.length || text_equal(key->issuer, claims[CLAIM_ISS])) &&
           (key->user.length || claims[CLAIM_SUB].length);
}

enum proof_failure jwt_read(struct evidence *evidence, struct text credentials)
{
    struct text header[HEADERS] = {0};
    struct text claims[CLAIMS] = {0};
    struct text rest = credentials;
    struct text header_part = text_cut(&rest, '.');
    struct text claims_part = text_cut(&rest, '.');

    /* RFC 7515 section 4.1.11: we know none of the extensions that `crit` could insist on. */
    if (!decode(evidence, rest, &evidence->signature) ||
        !read_object(evidence, header_part, header_names, HEADERS, header) ||
        !read_object(evidence, claims_part, claim_names, CLAIMS, claims) ||
        !read_string(evidence, &header[HEADER_ALG]) ||
        !read_string(evidence, &header[HEADER_KID]) || header[HEADER_CRIT].bytes)
        return PROOF_BAD_TOKEN;

    enum proof_failure failure = check_claims(evidence, claims);

    if (failure)
        return failure;
    evidence->message = text_between(credentials.bytes, text_end(claims_part));
    evidence->user = claims[CLAIM_SUB];
    evidence->key = header[HEADER_KID].bytes
                        ? keyring_find(evidence->keyring, header[HEADER_KID])
                        : keyring_find_unnamed(evidence->keyring, claims[CLAIM_ISS]);
    if (evidence->key && !fits(evidence->key, header[HEADER_ALG], claims))
        return PROOF_UNFIT_KEY;
    return PROOF_HOLDS;
}
