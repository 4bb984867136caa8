#include "control/assertion_store.h"

#include <openssl/crypto.h>

static bool take_key(void *key, sqlite3_stmt *row)
{
    return assertion_key_import(key, store_column(row, 0));
}

static bool offer(struct store *store, struct text der, struct error *error)
{
    const struct store_query query = {"INSERT OR IGNORE INTO assertion_key VALUES (1, ?1)",
                                      .values = {STORE_BLOB(der)}};

    return store_run(store, &query, error);
}

bool assertion_store_load(struct store *store, struct assertion_key *key, struct error *error)
{
    const struct store_query query = {"SELECT der FROM assertion_key", .take_row = take_key,
                                      .context = key};
    char bytes[ASSERTION_KEY_MAX_BYTES];
    struct writer der = WRITER_ON(bytes);
    bool is_offered = assertion_key_export(key, &der)
                          ? offer(store, writer_text(&der), error)
                          : error_set(error, "cannot export the key that signs assertions");

    OPENSSL_cleanse(bytes, sizeof bytes);
    return is_offered && store_run(store, &query, error);
}
