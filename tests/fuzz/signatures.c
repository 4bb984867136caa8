/* The input is a request with a proof: SigV4, RFC 9421, a JWT or a session token. Whatever holds
 * under the secret that the seeds were signed with must not hold under another. */
#include <stdlib.h>

#include "../unit/config/parse.h"
#include "auth/sessions.h"
#include "auth/verifier.h"
#include "base/memory.h"
#include "fuzz.h"
#include "http/lookup.h"

#define NONCES 64

static const char yaml[] =
    "services:\n"
    "  shop:\n"
    "    hosts: [shop]\n"
    "    auth: {methods: [sigv4, http-signature, jwt], region: eu-1}\n"
    "  s3: {auth: {methods: [sigv4, jwt], region: eu-1, issuer: idp, audience: files}}\n";

static const struct hash_key hash_key = {{1, 2}};

struct checker {
    struct keyring *keyring;
    struct verifier *verifier;
    struct sessions *sessions;
};

static struct config *config;
static struct checker rightful;
static struct checker stranger;

static struct checker checker_with(struct text secret)
{
    const struct key_spec specs[] = {
        {.id = TEXT("ALICE"), .user = TEXT("alice"), .material = secret},
        {.id = TEXT("IDP"), .issuer = TEXT("idp"), .material = secret},
    };
    struct keyring *keyring = keyring_create(&hash_key, COUNT_OF(specs));
    struct error error;

    for (size_t i = 0; i < COUNT_OF(specs); i++)
        REQUIRE(keyring && keyring_add_from(keyring, &specs[i], &error));
    return (struct checker){keyring, verifier_create(config, keyring, NULL, MEMORY_ANY_NODE),
                            sessions_create(SESSIONS_LIVE, secret)};
}

/* Or the keys would count as leaked: the sanitizer does not look into mapped tables. */
static void destroy_keys(void)
{
    keyring_destroy(rightful.keyring);
    keyring_destroy(stranger.keyring);
}

static bool is_proved(const struct checker *checker, const struct presentation *presentation,
                      const struct http_content *body)
{
    struct claim claim;

    if (verifier_read_claim(checker->verifier, presentation, &claim))
        return false;
    CHECK(claim.key && !user_name_fault(claim.user));

    struct nonces *nonces = nonces_create(&hash_key, NONCES, false);

    verifier_use_nonces(checker->verifier, nonces);

    bool holds = verifier_verify(checker->verifier, body) == PROOF_HOLDS;

    nonces_destroy(nonces);
    return holds;
}

static bool has_session(const struct checker *checker, const struct http_request *request)
{
    struct user_name user;

    return sessions_check(checker->sessions, request, config->services, FUZZ_WALL_TIME, &user) ==
           SESSION_GOOD;
}

/* With no key a token's form alone counts, so mutations reach its claims. */
static void try_session(const struct http_request *request)
{
    char room[SESSION_MAX_SEALED_BYTES];
    struct session_token token;
    struct session_claims claims;

    CHECK(lies_within(session_find_marked(request->target), request->target));
    CHECK(lies_within(session_find_secret(request->query), request->query));
    if (session_find(request, &token) != SESSION_OFFER_MADE)
        return;
    if (session_token_read(session_token_text(&token), NULL, room, &claims)) {
        CHECK(lies_within(claims.user, (struct text){room, sizeof room}));
        CHECK(claims.user.length <= USER_MAX_BYTES);
    }
    CHECK(!has_session(&rightful, request) || !has_session(&stranger, request));
}

/* The server gets what is left, so it must be the same request less its tokens. */
static void check_removal(struct text head)
{
    struct text copy = guarded_copy(head);
    struct http_request request;
    struct session_token token;

    REQUIRE(http_request_parse(copy, &request) == HTTP_DONE);

    unsigned field_count = request.head.field_count;
    struct text rest = text_skip(copy, http_remove_parameters(&request, session_in_parameter));

    REQUIRE(http_request_parse(rest, &request) == HTTP_DONE);
    CHECK_EQUAL(request.head.field_count, field_count);
    request.head.field_count = 0;
    CHECK_EQUAL(session_find(&request, &token), SESSION_OFFER_NONE);
    guarded_free(copy);
}

void fuzz_signatures(struct text input)
{
    struct http_request request;

    if (!config) {
        config = config_from(yaml);
        rightful = checker_with(TEXT("the secret that seeds.py has too"));
        stranger = checker_with(TEXT("a secret that no seed comes from"));
        REQUIRE(atexit(destroy_keys) == 0);
    }
    if (http_request_parse(input, &request) != HTTP_DONE)
        return;

    struct http_content body = {HTTP_CONTENT_WHOLE, text_skip(input, request.head.bytes.length)};

    for (size_t i = 0; i < config->service_count; i++) {
        struct presentation presentation = {
            .service = &config->services[i], .request = &request, .wall_time = FUZZ_WALL_TIME};

        if (is_proved(&rightful, &presentation, &body))
            CHECK(!is_proved(&stranger, &presentation, &body));
    }
    try_session(&request);
    check_removal(request.head.bytes);
}
