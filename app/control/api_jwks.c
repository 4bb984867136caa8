#include "auth/assertion.h"
#include "control/api.h"

/* RFC 7517 section 5. */
void api_get_jwks(struct api_call *call)
{
    const struct assertion_key *key = policy_assertion_key(call->api->policy);
    json_t *keys = json_array();
    char bytes[512];
    struct writer jwk = WRITER_ON(bytes);

    if (key) {
        assertion_key_write_jwk(key, &jwk);
        json_array_append_new(keys, json_loadb(jwk.bytes, jwk.length, 0, NULL));
    }
    api_reply(call, json_pack("{so}", "keys", keys));
}
