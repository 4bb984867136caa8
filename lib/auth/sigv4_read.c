/* The first stage of SigV4, from an Authorization field or from a presigned URL. */
#include "auth/sigv4.h"
#include "base/ascii.h"
#include "base/date.h"

#define LONGEST_EXPIRY   (7 * DAY / SECOND)
#define UNSIGNED_PAYLOAD TEXT("UNSIGNED-PAYLOAD")
#define PAYLOAD_FIELD    TEXT("x-amz-content-sha256")

enum part {
    PART_CREDENTIAL,
    PART_SIGNED_FIELDS,
    PART_SIGNATURE,
    FIELD_PARTS, /* the rest are in a URL alone */

    PART_ALGORITHM = FIELD_PARTS,
    PART_DATE,
    PART_EXPIRES,
    PART_PAYLOAD,
    PARTS,
};

/* In a URL each has "X-Amz-" before it. */
static const struct text part_names[PARTS] = {
    TEXT("Credential"), TEXT("SignedHeaders"), TEXT("Signature"),      TEXT("Algorithm"),
    TEXT("Date"),       TEXT("Expires"),       TEXT("Content-Sha256"),
};

static enum part part_named(struct text name)
{
    enum part part = 0;

    while (part < PARTS && !text_equal(name, part_names[part]))
        part++;
    return part;
}

static bool split_field(struct text credentials, struct text parts[PARTS])
{
    while (credentials.length) {
        struct text value = text_trim(text_cut(&credentials, ','));
        enum part part = part_named(text_cut(&value, '='));

        if (part >= FIELD_PARTS || parts[part].bytes)
            return false;
        parts[part] = value;
    }
    return true;
}

static bool split_query(struct evidence *evidence, struct text parts[PARTS])
{
    const struct text mark = TEXT("X-Amz-");

    for (struct text rest = evidence->request->query; rest.length;) {
        struct text value = text_cut(&rest, '&');
        struct text name = text_cut(&value, '=');
        enum part part =
            text_starts_with(name, mark) ? part_named(text_skip(name, mark.length)) : PARTS;

        if (part == PARTS)
            continue;

        char *room = evidence_reserve(evidence, value.length);

        if (!room || parts[part].bytes)
            return false;
        parts[part] = http_value_decode(value, HTTP_PLACE_QUERY, room);
    }
    return text_equal(parts[PART_ALGORITHM], TEXT(SIGV4_ALGORITHM));
}

/* Leaves `value` as it is if there is none. False if two lines differ. */
static bool find_field(const struct http_request *request, struct text name, struct text *value)
{
    struct http_lookup lookup = http_lookup_start(request, HTTP_PLACE_FIELD, name);
    struct text other;

    if (!http_lookup_next(&lookup, value))
        return true;
    while (http_lookup_next(&lookup, &other)) {
        if (!text_equal(other, *value))
            return false;
    }
    return true;
}

/* Takes the scope from the end, since an id may have slashes. */
static enum proof_failure read_credential(struct evidence *evidence, struct text credential)
{
    const struct config_auth *auth = evidence->auth;
    const struct text end = TEXT(SIGV4_SCOPE_END);
    size_t length = SIGV4_DAY_BYTES + auth->region.length + auth->service.length + end.length + 3;

    if (credential.length <= length)
        return PROOF_WRONG_SCOPE;

    struct text id = text_first(credential, credential.length - length - 1);
    struct text rest = text_skip(credential, id.length);

    evidence->sigv4.scope = text_skip(rest, 1);
    if (text_cut(&rest, '/').length || text_cut(&rest, '/').length != SIGV4_DAY_BYTES ||
        !text_equal(text_cut(&rest, '/'), auth->region) ||
        !text_equal(text_cut(&rest, '/'), auth->service) || !text_equal(rest, end))
        return PROOF_WRONG_SCOPE;
    evidence->key = keyring_find(evidence->keyring, id);
    return PROOF_HOLDS;
}

/* botocore ends a date as mail does, with "-0000" in place of "GMT". */
static bool parse_date_field(struct text date, int64_t *time)
{
    const struct text zone = TEXT("-0000");
    char bytes[64];
    struct writer in_gmt = WRITER_ON(bytes);

    if (ascii_ends_with(date, zone)) {
        writer_add(&in_gmt, text_first(date, date.length - zone.length));
        writer_add(&in_gmt, TEXT("GMT"));
        date = writer_text(&in_gmt);
    }
    return date.length && date_parse_http(date, time) && *time >= 0 &&
           (uint64_t)*time < NEVER / SECOND;
}

/* Without X-Amz-Date the Date field counts, in either notation. */
static bool read_time(struct evidence *evidence, struct text date, int64_t *time)
{
    struct sigv4_evidence *sigv4 = &evidence->sigv4;
    struct writer basic = WRITER_ON(sigv4->time);

    if (!sigv4->is_presigned &&
        (!find_field(evidence->request, TEXT("x-amz-date"), &date) ||
         (!date.length && !find_field(evidence->request, TEXT("date"), &date))))
        return false;
    if (date_parse_basic(date, time))
        writer_add(&basic, date);
    else if (parse_date_field(date, time))
        date_write_basic(&basic, (nanos)*time * SECOND);
    return basic.length && memcmp(sigv4->time, sigv4->scope.bytes, SIGV4_DAY_BYTES) == 0;
}

static enum proof_failure read_payload(struct evidence *evidence, struct text payload)
{
    struct sigv4_evidence *sigv4 = &evidence->sigv4;

    if (!find_field(evidence->request, PAYLOAD_FIELD, &payload))
        return PROOF_BAD_SIGV4_PAYLOAD;
    if (!payload.bytes && sigv4->is_presigned && evidence->auth->is_s3)
        payload = UNSIGNED_PAYLOAD;
    sigv4->payload = payload;
    evidence->signs_body = !payload.bytes;
    if (evidence->signs_body)
        return PROOF_HOLDS;
    if (text_to_bytes(payload, evidence->digest.bytes, SHA256_DIGEST_LENGTH)) {
        evidence->digest.length = SHA256_DIGEST_LENGTH;
        return PROOF_HOLDS;
    }
    if (!text_equal(payload, UNSIGNED_PAYLOAD) &&
        !text_equal(payload, TEXT("STREAMING-UNSIGNED-PAYLOAD-TRAILER")))
        return PROOF_BAD_SIGV4_PAYLOAD;
    if (evidence->auth->allows_unsigned_payload ||
        evidence->request->head.framing == HTTP_BODY_NONE)
        return PROOF_HOLDS;
    return PROOF_UNSIGNED_PAYLOAD;
}

static bool is_listed(struct text list, struct text name)
{
    while (list.length) {
        if (http_name_equal(text_cut(&list, ';'), name))
            return true;
    }
    return false;
}

/* S3 takes orders from these fields, so whoever holds a presigned URL must not be able to add one.
 * The date and the payload's hash are signed in any case. */
static bool signs_all_amz_fields(const struct evidence *evidence)
{
    const struct http_head *head = &evidence->request->head;
    const struct text mark = TEXT("x-amz-");

    for (unsigned i = 0; i < head->field_count; i++) {
        struct text name = head->fields[i].name;

        if (name.length > mark.length && http_name_equal(text_first(name, mark.length), mark) &&
            !http_name_equal(name, PAYLOAD_FIELD) && !http_name_equal(name, TEXT("x-amz-date")) &&
            !is_listed(evidence->sigv4.signed_fields, name))
            return false;
    }
    return true;
}

static bool has_too_many_parameters(struct text query)
{
    size_t count = 0;

    if (LIKELY(query.length <= SIGV4_MAX_PARAMETERS))
        return false;
    while (query.length)
        count += text_cut(&query, '&').length > 0;
    return count > SIGV4_MAX_PARAMETERS;
}

static enum proof_failure read_signed_parts(struct evidence *evidence, struct text payload)
{
    enum proof_failure failure = sigv4_write_fields(evidence);

    if (failure)
        return failure;
    if (evidence->auth->is_s3 && !signs_all_amz_fields(evidence))
        return PROOF_UNSIGNED_FIELD;
    if (has_too_many_parameters(evidence->request->query))
        return PROOF_TOO_LARGE;
    return read_payload(evidence, payload);
}

static enum proof_failure check_time(const struct evidence *evidence, int64_t time,
                                     struct text expires)
{
    uint64_t lifetime;

    if (!evidence->sigv4.is_presigned)
        return evidence_is_fresh(evidence, time) ? PROOF_HOLDS : PROOF_STALE;
    if (!text_to_unsigned(expires, LONGEST_EXPIRY, &lifetime) || !lifetime)
        return PROOF_BAD_SIGV4_EXPIRY;
    if (time > evidence->now + evidence_skew(evidence))
        return PROOF_STALE;
    return evidence->now > time + (int64_t)lifetime ? PROOF_EXPIRED : PROOF_HOLDS;
}

enum proof_failure sigv4_read(struct evidence *evidence, struct text credentials)
{
    struct sigv4_evidence *sigv4 = &evidence->sigv4;
    struct text parts[PARTS] = {0};
    char *signature = evidence_reserve(evidence, HMAC_BYTES);
    int64_t time;

    sigv4->is_presigned = !credentials.bytes;
    if (!(sigv4->is_presigned ? split_query(evidence, parts) : split_field(credentials, parts)) ||
        !parts[PART_CREDENTIAL].length || !parts[PART_SIGNED_FIELDS].length || !signature ||
        !text_to_bytes(parts[PART_SIGNATURE], signature, HMAC_BYTES))
        return PROOF_BAD_SIGV4;
    evidence->signature = (struct text){signature, HMAC_BYTES};
    sigv4->signed_fields = parts[PART_SIGNED_FIELDS];

    enum proof_failure failure = read_credential(evidence, parts[PART_CREDENTIAL]);

    if (failure)
        return failure;
    if (!read_time(evidence, parts[PART_DATE], &time))
        return PROOF_BAD_SIGV4_DATE;
    failure = read_signed_parts(evidence, parts[PART_PAYLOAD]);
    if (!failure)
        failure = check_time(evidence, time, parts[PART_EXPIRES]);
    if (!failure && evidence->key && (evidence->key->public_key || !evidence->key->user.length))
        return PROOF_UNFIT_KEY;
    return failure;
}
