/* A service's `auth`. */
#include <stdio.h>

#include "config/sections.h"
#include "config/values.h"
#include "http/content.h"
#include "http/syntax.h"

#define MOST_CLAIM_BYTES 512

static const struct choice methods[] = {
    {"sigv4", PROOF_BY_SIGV4},
    {"http-signature", PROOF_BY_HTTP_SIGNATURE},
    {"jwt", PROOF_BY_JWT},
    {"client-certificate", PROOF_BY_CERTIFICATE},
    {0},
};

const char *proof_method_name(enum proof_method method)
{
    return choice_word(methods, method);
}

static bool read_method(struct loader *loader, const struct node *node, void *target)
{
    int method;

    if (!read_choice(loader, node, node_text(node), methods, &method))
        return false;
    ((struct config_auth *)target)->methods |= 1U << method;
    return true;
}

static bool read_methods(struct loader *loader, const struct node *node, void *target)
{
    if (!list_length(node))
        return loader_expected(loader, node, "a list such as [sigv4, jwt]");
    return read_each(loader, node, 2 * (size_t)PROOF_METHODS, read_method, target);
}

static bool read_scope_part(struct loader *loader, const struct node *node, void *target)
{
    struct text part = node_text(node);

    if (!http_is_token(part) || part.length > CONFIG_MAX_NAME_BYTES)
        return loader_expected(loader, node, "a word of up to %d characters, such as eu-1",
                               CONFIG_MAX_NAME_BYTES);
    return loader_keep(loader, part, target);
}

/* S3 has defaults of its own for the keys that are read after this one. */
static bool read_signing_name(struct loader *loader, const struct node *node, void *target)
{
    struct config_auth *auth = target;

    if (!read_scope_part(loader, node, &auth->service))
        return false;
    auth->is_s3 = text_equal(auth->service, TEXT("s3"));
    auth->normalizes_path = !auth->is_s3;
    auth->allows_unsigned_payload = auth->is_s3;
    return true;
}

static bool read_claim(struct loader *loader, const struct node *node, void *target)
{
    struct text value = node_text(node);

    if (!value.length || value.length > MOST_CLAIM_BYTES)
        return loader_expected(loader, node, "a name or a URL of up to %d bytes", MOST_CLAIM_BYTES);
    return loader_keep(loader, value, target);
}

static bool read_component(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice derived[] = {
        {"@method", 0}, {"@authority", 1},  {"@path", 2},           {"@query", 3},
        {"@scheme", 4}, {"@target-uri", 5}, {"@request-target", 6}, {0},
    };
    struct config_auth *auth = target;
    struct text name = node_text(node);
    int unused;

    if (text_starts_with(name, TEXT("@"))) {
        if (!read_choice(loader, node, name, derived, &unused))
            return false;
    } else if (!http_is_token(name) || name.length > CONFIG_MAX_NAME_BYTES) {
        return loader_expected(loader, node, "a field's name, or a component such as \"@method\"");
    }
    return loader_copy_as(loader, name, ascii_lower, &auth->cover[auth->cover_count++]);
}

static bool read_cover(struct loader *loader, const struct node *node, void *target)
{
    ((struct config_auth *)target)->cover_count = 0;
    return read_each(loader, node, CONFIG_MAX_COVERED, read_component, target);
}

static bool write_scope_fault(struct loader *loader, struct config_auth *auth)
{
    char fault[256];

    snprintf(fault, sizeof fault, "The credential must be scoped to DATE/%.*s/%.*s/aws4_request.",
             TEXT_ARGS(auth->region), TEXT_ARGS(auth->service));
    auth->scope_fault = loader_copy(loader, text_of(fault));
    return auth->scope_fault != NULL;
}

/* A list too long for an answer loses some of its names. */
static bool write_cover_fault(struct loader *loader, struct config_auth *auth)
{
    char bytes[256];
    struct writer fault = WRITER_ON(bytes);

    writer_add(&fault, TEXT("The signature must cover "));
    for (size_t i = 0; i < auth->cover_count && !fault.overflowed; i++) {
        writer_add(&fault, auth->cover[i]);
        writer_add(&fault, i + 1 < auth->cover_count ? TEXT(", ") : TEXT("."));
    }
    auth->cover_fault = loader_copy(loader, writer_text(&fault));
    return auth->cover_fault != NULL;
}

/* RFC 9110 section 15.5.2: a 401 says which schemes would do. */
static bool write_challenges(struct loader *loader, struct config_auth *auth)
{
    static const char *const schemes[PROOF_METHODS] = {
        [PROOF_BY_SIGV4] = "AWS4-HMAC-SHA256",
        [PROOF_BY_HTTP_SIGNATURE] = "Signature",
        [PROOF_BY_JWT] = "Bearer",
    };
    char bytes[128];
    struct writer lines = WRITER_ON(bytes);

    for (enum proof_method method = 0; method < PROOF_METHODS; method++) {
        if (!schemes[method] || !config_auth_takes(auth, method))
            continue;
        writer_add(&lines, TEXT("WWW-Authenticate: "));
        writer_add(&lines, text_of(schemes[method]));
        writer_add(&lines, TEXT("\r\n"));
    }
    auth->challenges = loader_copy(loader, writer_text(&lines));
    return auth->challenges != NULL;
}

bool read_auth(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"methods", .read = read_methods, .is_required = true},
        KEY_SWITCH("required", struct config_auth, is_required),
        KEY_DURATION(struct config_auth, clock_skew, SECOND, CONFIG_MOST_CLOCK_SKEW),
        KEY_READ("region", read_scope_part, struct config_auth, region),
        {"service", .read = read_signing_name},
        KEY_SWITCH("normalize_path", struct config_auth, normalizes_path),
        KEY_SWITCH("unsigned_payload", struct config_auth, allows_unsigned_payload),
        {"cover", .read = read_cover},
        KEY_SWITCH("require_nonce", struct config_auth, requires_nonce),
        KEY_READ("issuer", read_claim, struct config_auth, issuer),
        KEY_READ("audience", read_claim, struct config_auth, audience),
        {0},
    };
    struct config_service *service = target;
    struct config_auth *auth = loader_allocate(loader, 1, sizeof *auth);

    if (!auth)
        return false;

    bool is_s3 = strcmp(service->name, "s3") == 0;

    *auth = (struct config_auth){
        .is_required = true,
        .clock_skew = 5 * MINUTE,
        .region = TEXT("us-east-1"),
        .service = text_of(service->name),
        .is_s3 = is_s3,
        .normalizes_path = !is_s3,
        .allows_unsigned_payload = is_s3,
        .cover = {TEXT("@method"), TEXT("@authority"), TEXT("@path")},
        .cover_count = 3,
    };
    service->auth = auth;
    loader->config->has_auth = true;
    return read_mapping(loader, node, keys, auth) && write_scope_fault(loader, auth) &&
           write_cover_fault(loader, auth) && write_challenges(loader, auth);
}

size_t config_held_bytes(const struct config *config)
{
    return MAX(config->has_auth ? config->limits.signed_body : 0, HTTP_MAX_CONTENT_BYTES);
}
