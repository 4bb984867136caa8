#include <openssl/crypto.h>

#include "base/base64.h"
#include "base/suggest.h"
#include "control/api.h"
#include "control/key_store.h"

/* NULL once the call has been refused. */
static struct keyring *keyring_of(struct api_call *call)
{
    struct keyring *keyring = policy_keyring(call->api->policy);

    if (!keyring)
        api_refuse(call, HTTP_BADREQUEST, NULL, "no service has \"auth\" in the config");
    return keyring;
}

static const char *unless_empty(struct text name)
{
    return name.length ? name.bytes : NULL;
}

static json_t *key_json(const struct signing_key *key)
{
    return json_pack("{ss ss* ss* ss* ss}", "id", key->id.bytes, "user", unless_empty(key->user),
                     "account", unless_empty(key->account), "issuer", unless_empty(key->issuer),
                     "algorithm", key->algorithm->name);
}

static json_t *change_json(const struct api_call *call, const struct signing_key *key)
{
    json_t *reply = key_json(key);

    json_object_set_new(reply, "stored", json_boolean(call->api->store));
    return reply;
}

void api_get_keys(struct api_call *call)
{
    const struct keyring *keyring = policy_keyring(call->api->policy);
    const struct signing_key *key;
    size_t total = 0;

    api_list_begin(call, "keys");
    for (size_t cursor = 0; keyring && (key = keyring_next(keyring, &cursor)); total++) {
        json_t *item = key_json(key);

        json_object_set_new(
            item, "source",
            json_string(cursor <= call->api->config->key_count ? "config" : "command"));
        api_list_add(call, item);
    }
    api_list_end(call, total);
}

static bool read_part(struct api_call *call, const char *field, struct text *part)
{
    const char *value;

    if (!api_read_text(call, field, &value))
        return false;
    *part = text_of(value ? value : "");
    return true;
}

static bool read_material(struct api_call *call, struct key_spec *spec, struct writer *room)
{
    struct text secret;
    struct text public_key;

    if (!read_part(call, "secret_base64", &secret) || !read_part(call, "public_key", &public_key))
        return false;
    if (!secret.length == !public_key.length)
        return api_refuse(call, HTTP_BADREQUEST, "secret_base64",
                          "give either \"secret_base64\" or \"public_key\"");
    if (secret.length && !base64_read(secret, room))
        return api_refuse(call, HTTP_BADREQUEST, "secret_base64",
                          "a secret must be in base64, and have at most %d bytes",
                          KEY_MAX_SECRET_BYTES);
    spec->is_public = public_key.length > 0;
    spec->material = spec->is_public ? public_key : writer_text(room);
    return true;
}

struct addition {
    struct store *store;
    const struct key_spec *spec;
};

static bool store_key(void *context, struct error *error)
{
    const struct addition *addition = context;

    return key_store_add(addition->store, addition->spec, error);
}

/* Returns the status to answer with. With HTTP_OK, the keyring has taken over `key`. */
static int put_in_force(struct api_call *call, struct keyring *keyring, struct signing_key *key,
                        const struct key_spec *spec, struct error *error)
{
    struct addition addition = {call->api->store, spec};

    if (!keyring_admits(keyring, key, error))
        return HTTP_CONFLICT;
    if (!api_await_store(call, error) || !api_merge_during(call->api, store_key, &addition, error))
        return HTTP_SERVUNAVAIL;
    keyring_add(keyring, key);
    return HTTP_OK;
}

static void add_key(struct api_call *call, struct keyring *keyring, const struct key_spec *spec)
{
    struct error error;
    struct signing_key *key = signing_key_create(spec, &error);
    int status = key ? put_in_force(call, keyring, key, spec, &error) : HTTP_BADREQUEST;

    if (status == HTTP_OK) {
        api_reply(call, change_json(call, key));
        return;
    }
    signing_key_destroy(key);
    api_refuse(call, status, NULL, "key %s: %s", quoted(spec->id).bytes, error.message);
}

void api_post_keys(struct api_call *call)
{
    struct keyring *keyring = keyring_of(call);
    char secret[KEY_MAX_SECRET_BYTES];
    struct writer room = WRITER_ON(secret);
    struct key_spec spec = {0};

    if (keyring && read_part(call, "id", &spec.id) && read_part(call, "user", &spec.user) &&
        read_part(call, "account", &spec.account) && read_part(call, "issuer", &spec.issuer) &&
        read_part(call, "algorithm", &spec.algorithm) && read_material(call, &spec, &room))
        add_key(call, keyring, &spec);
    OPENSSL_cleanse(secret, sizeof secret);
}

void api_delete_keys(struct api_call *call)
{
    struct keyring *keyring = keyring_of(call);
    struct text id;

    if (!keyring || !read_part(call, "id", &id))
        return;

    const struct signing_key *key = keyring_find(keyring, id);

    if (!key) {
        api_refuse(call, HTTP_NOTFOUND, "id", "no key in force has the id %s", quoted(id).bytes);
        return;
    }

    struct scribe *scribe = keeper_scribe(call->api->keeper);

    key_store_revoke(scribe, keyring, call->api->config, key);
    if (scribe)
        call->api->revocation_mark = scribe_hurry(scribe);
    api_reply_once_stored(call, change_json(call, key));
}
