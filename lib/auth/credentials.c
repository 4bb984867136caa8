#include "auth/credentials.h"

#include "auth/sigv4.h"
#include "base/ascii.h"

#define AUTHORIZATION   TEXT("authorization")
#define SIGNATURE_INPUT TEXT("signature-input")
#define SECURITY_TOKEN  TEXT("X-Amz-Security-Token")

static struct credentials read_authorization(struct text value)
{
    struct text scheme = text_cut(&value, ' ');

    if (http_name_equal(scheme, TEXT(SIGV4_ALGORITHM)))
        return (struct credentials){PROOF_BY_SIGV4, text_trim(value)};
    if (http_name_equal(scheme, TEXT("Bearer")))
        return (struct credentials){PROOF_BY_JWT, text_trim(value)};
    return (struct credentials){PROOF_BY_NOTHING, value};
}

bool credentials_are_presigned(struct text query)
{
    const struct text mark = TEXT(SIGV4_SIGNATURE_NAME "=");

    while (query.length >= mark.length) {
        if (text_starts_with(text_cut(&query, '&'), mark))
            return true;
    }
    return false;
}

/* A message signature often covers a token that is meant for the server, so it comes first. */
enum proof_failure credentials_find(const struct config_auth *auth,
                                    const struct http_request *request,
                                    struct credentials *credentials)
{
    struct http_lookup inputs = http_lookup_start(request, HTTP_PLACE_FIELD, SIGNATURE_INPUT);
    struct http_lookup lookup = http_lookup_start(request, HTTP_PLACE_FIELD, AUTHORIZATION);
    struct text value;

    *credentials = (struct credentials){.method = PROOF_BY_NOTHING};
    if (config_auth_takes(auth, PROOF_BY_HTTP_SIGNATURE) && http_lookup_next(&inputs, &value)) {
        credentials->method = PROOF_BY_HTTP_SIGNATURE;
        return PROOF_HOLDS;
    }
    if (config_auth_takes(auth, PROOF_BY_SIGV4) && credentials_are_presigned(request->query))
        credentials->method = PROOF_BY_SIGV4;
    while (http_lookup_next(&lookup, &value)) {
        struct credentials found = read_authorization(value);

        if (!config_auth_takes(auth, found.method))
            continue;
        if (credentials->method)
            return PROOF_SEVERAL;
        *credentials = found;
    }
    return credentials->method ? PROOF_HOLDS : PROOF_MISSING;
}

/* A browser names the presigned URL of a page in the requests that the page makes. */
static bool refers_to_presigned_url(const struct http_field *field)
{
    struct text url = field->value;

    if (!http_name_equal(field->name, TEXT("referer")))
        return false;
    text_cut(&url, '?');
    return credentials_are_presigned(url);
}

bool credentials_in_field(const struct config_auth *auth, const struct http_field *field)
{
    if (http_name_equal(field->name, AUTHORIZATION))
        return config_auth_takes(auth, read_authorization(field->value).method);
    if (http_name_equal(field->name, SIGNATURE_INPUT) ||
        http_name_equal(field->name, TEXT("signature")))
        return config_auth_takes(auth, PROOF_BY_HTTP_SIGNATURE);
    return config_auth_takes(auth, PROOF_BY_SIGV4) &&
           (http_name_equal(field->name, SECURITY_TOKEN) || refers_to_presigned_url(field));
}

bool credentials_in_parameter(struct text parameter)
{
    static const struct text names[] = {
        TEXT("X-Amz-Algorithm"), TEXT("X-Amz-Credential"),    TEXT("X-Amz-Date"),
        TEXT("X-Amz-Expires"),   TEXT("X-Amz-SignedHeaders"), TEXT(SIGV4_SIGNATURE_NAME),
        SECURITY_TOKEN,
    };
    struct text name = text_cut(&parameter, '=');

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (text_equal(name, names[i]))
            return true;
    }
    return false;
}

/* Also in a spelling that is not accepted, such as after a "&amp;" that was left in: the signature
 * would be good once that is mended. */
bool credentials_name_is_secret(struct text name)
{
    return ascii_ends_with(name, TEXT(SIGV4_SIGNATURE_NAME)) ||
           ascii_ends_with(name, SECURITY_TOKEN) || ascii_ends_with(name, TEXT("access_token"));
}
