/* That a stock library accepts an assertion is tested in tests/system/test_access.py. */
#include "auth/assertion.h"

#include "base/base64.h"
#include "base/memory.h"
#include "harness.h"

#define START (1000 * SECOND)

static struct text claims_of(struct text token)
{
    static char bytes[ASSERTION_MAX_BYTES];
    struct writer json = WRITER_ON(bytes);

    text_cut(&token, '.');
    REQUIRE(base64url_read(text_cut(&token, '.'), &json));
    return writer_text(&json);
}

TEST(assertion, one_serves_until_half_its_life_is_gone_and_only_its_own_names)
{
    struct assertion_key *key = assertion_key_create();
    struct assertion_cache *cache =
        assertion_cache_create(key, &(struct hash_key){{1, 2}}, MEMORY_ANY_NODE);
    struct assertion_claims claims = {TEXT("a\"b"), TEXT("acme"), TEXT("shop")};

    CHECK_TEXT(claims_of(assertion_cache_get(cache, &claims, START)),
               "{\"iss\":\"spillway\",\"sub\":\"a\\\"b\",\"account\":\"acme\",\"aud\":\"shop\","
               "\"iat\":995,\"exp\":1055}");
    CHECK_HOLDS(claims_of(assertion_cache_get(cache, &claims, START + 23 * SECOND)), ":1055}");
    CHECK_HOLDS(claims_of(assertion_cache_get(cache, &claims, START + 25 * SECOND)), ":1080}");
    CHECK_HOLDS(claims_of(assertion_cache_get(cache, &claims, START)), ":1055}");
    claims.service = TEXT("bank");
    CHECK_HOLDS(claims_of(assertion_cache_get(cache, &claims, START)), "\"aud\":\"bank\"");
    memory_release(cache);
    assertion_key_destroy(key);
}
