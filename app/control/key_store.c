#include "control/key_store.h"

#include "auth/digest.h"

struct loading {
    struct keyring *keyring;
    const struct config *config;
};

static const struct key_spec *configured_as(const struct config *config, struct text id)
{
    for (size_t i = 0; i < config->key_count; i++) {
        if (text_equal(config->keys[i].spec.id, id))
            return &config->keys[i].spec;
    }
    return NULL;
}

/* A revocation is of the material, so that an id can be given a new secret in the config. */
static struct text fingerprint(const struct key_spec *spec, uint8_t room[SHA256_DIGEST_LENGTH])
{
    digest_sha256(spec->material, room);
    return (struct text){(const char *)room, SHA256_DIGEST_LENGTH};
}

static bool take_revocation(void *context, sqlite3_stmt *row)
{
    const struct loading *loading = context;
    const struct signing_key *key = keyring_find(loading->keyring, store_column(row, 0));
    const struct key_spec *spec = key ? configured_as(loading->config, key->id) : NULL;
    uint8_t room[SHA256_DIGEST_LENGTH];

    if (spec && text_equal(fingerprint(spec, room), store_column(row, 1)))
        keyring_revoke(loading->keyring, key);
    return true;
}

static bool take_key(void *context, sqlite3_stmt *row)
{
    const struct loading *loading = context;
    const struct key_spec spec = {
        .id = store_column(row, 0),
        .user = store_column(row, 1),
        .account = store_column(row, 2),
        .issuer = store_column(row, 3),
        .algorithm = store_column(row, 4),
        .is_public = sqlite3_column_int(row, 5),
        .material = store_column(row, 6),
    };
    struct error unused;

    return keyring_find(loading->keyring, spec.id) ||
           keyring_add_from(loading->keyring, &spec, &unused);
}

bool key_store_load_revocations(struct store *store, struct keyring *keyring,
                                const struct config *config, struct error *error)
{
    struct loading loading = {keyring, config};
    const struct store_query revocations = {"SELECT id, fingerprint FROM revoked_keys",
                                            .take_row = take_revocation, .context = &loading};

    return !store || store_run(store, &revocations, error);
}

bool key_store_load(struct store *store, struct keyring *keyring, const struct config *config,
                    struct error *error)
{
    struct loading loading = {keyring, config};
    const struct store_query keys = {
        "SELECT id, user, account, issuer, algorithm, is_public, material FROM added_keys "
        "ORDER BY rowid",
        .take_row = take_key, .context = &loading};

    return !store || (key_store_load_revocations(store, keyring, config, error) &&
                      store_run(store, &keys, error));
}

/* SQLite takes text without bytes for NULL. */
static struct store_value text_value(struct text text)
{
    return STORE_TEXT(text.length ? text : TEXT(""));
}

bool key_store_add(struct store *store, const struct key_spec *spec, struct error *error)
{
    const struct store_query query = {
        "REPLACE INTO added_keys VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
        .values = {text_value(spec->id), text_value(spec->user), text_value(spec->account),
                   text_value(spec->issuer), text_value(spec->algorithm),
                   STORE_NUMBER(spec->is_public), STORE_BLOB(spec->material)},
    };

    return !store || store_run(store, &query, error);
}

void key_store_revoke(struct scribe *scribe, struct keyring *keyring, const struct config *config,
                      const struct signing_key *key)
{
    static const struct scribe_table added = {"added_keys", "id", 1, 7};
    static const struct scribe_table revoked = {"revoked_keys", "id, fingerprint", 2, 2};
    const struct key_spec *configured = configured_as(config, key->id);
    uint8_t room[SHA256_DIGEST_LENGTH];

    keyring_revoke(keyring, key);
    if (scribe)
        scribe_erase(scribe, &added, json_pack("[s%]", key->id.bytes, key->id.length));
    if (scribe && configured) {
        struct text print = fingerprint(configured, room);

        scribe_put(scribe, &revoked,
                   json_pack("[s% [o]]", key->id.bytes, key->id.length,
                             json_stringn_nocheck(print.bytes, print.length)));
    }
}
