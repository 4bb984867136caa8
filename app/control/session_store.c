#include "control/session_store.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>

struct loading {
    struct session_store *kept;
    enum sessions_use use;
};

static nanos longest_lifetime(const struct config *config)
{
    nanos longest = 0;

    for (size_t i = 0; i < config->service_count; i++)
        longest = MAX(longest, config->services[i].sessions.lifetime);
    return longest;
}

static bool make_secret(struct store *store, nanos lifetime, struct error *error)
{
    unsigned char secret[SESSIONS_SECRET_BYTES];
    const struct text bytes = {(const char *)secret, sizeof secret};
    const struct store_query query = {
        "INSERT INTO session_secret VALUES (1, ?1, ?2) "
        "ON CONFLICT DO UPDATE SET longest_lifetime = ?2 WHERE longest_lifetime < ?2",
        .values = {STORE_BLOB(bytes), STORE_NUMBER(lifetime)},
    };

    if (RAND_priv_bytes(secret, sizeof secret) != 1)
        return error_set(error, "cannot get random bytes for the session secret");

    bool is_stored = store_run(store, &query, error);

    OPENSSL_cleanse(secret, sizeof secret);
    return is_stored;
}

static bool take_secret(void *context, sqlite3_stmt *row)
{
    const struct loading *loading = context;
    struct text secret = store_column(row, 0);

    if (secret.length != SESSIONS_SECRET_BYTES)
        return false;
    loading->kept->sessions = sessions_create(loading->use, secret);
    loading->kept->longest_lifetime = (nanos)sqlite3_column_int64(row, 1);
    return true;
}

static bool take_revocation(void *context, sqlite3_stmt *row)
{
    struct sessions *sessions = context;
    struct text user = store_column(row, 0);
    struct revocation revocation = {
        .era = (nanos)sqlite3_column_int64(row, 1),
        .forget_at = (nanos)sqlite3_column_int64(row, 2),
    };

    if (!sessions_can_revoke(sessions, user))
        return false;
    sessions_revoke(sessions, user, revocation);
    return true;
}

static bool load(struct session_store *kept, enum sessions_use use, struct error *error)
{
    struct loading loading = {kept, use};
    const struct store_query secret = {"SELECT secret, longest_lifetime FROM session_secret",
                                       .take_row = take_secret, .context = &loading};

    if (!store_run(kept->store, &secret, error))
        return false;
    if (!kept->sessions)
        return error_set(error, "cannot load a session secret from the state");

    const struct store_query revocations = {"SELECT user, era, forget_at FROM session_revocations",
                                            .take_row = take_revocation, .context = kept->sessions};

    return store_run(kept->store, &revocations, error);
}

static bool open_first(struct session_store *kept, struct store *store, nanos lifetime,
                       struct error *error)
{
    kept->store = store;
    if (make_secret(store, lifetime, error) && load(kept, SESSIONS_LIVE, error))
        return true;
    session_store_close(kept);
    return false;
}

bool session_store_follow(struct session_store *kept, struct store *store,
                          const struct config *config, struct error *error)
{
    nanos lifetime = longest_lifetime(config);

    if (!kept->sessions)
        return open_first(kept, store, lifetime, error);
    if (lifetime > kept->longest_lifetime && !make_secret(store, lifetime, error))
        return false;
    kept->longest_lifetime = MAX(kept->longest_lifetime, lifetime);
    return true;
}

void session_store_close(struct session_store *kept)
{
    sessions_destroy(kept->sessions);
    kept->sessions = NULL;
}

/* Only for want of room, so that a clock that is wrongly ahead brings no token back. The latest
 * revocation always stays, since the era is known by it. */
static bool forget_spent(struct session_store *kept, nanos now, struct error *error)
{
    const struct store_query query = {
        "DELETE FROM session_revocations "
        "WHERE forget_at <= ?1 AND era < (SELECT max(era) FROM session_revocations)",
        .values = {STORE_NUMBER(now)},
    };

    if (!store_run(kept->store, &query, error))
        return false;
    sessions_forget_spent(kept->sessions, now);
    return true;
}

bool session_store_revoke(struct session_store *kept, struct scribe *scribe, struct text user,
                          nanos now, struct error *error)
{
    static const struct scribe_table table = {"session_revocations", "user", 1, 3};

    if (!sessions_can_revoke(kept->sessions, user) && !forget_spent(kept, now, error))
        return false;
    if (!sessions_can_revoke(kept->sessions, user))
        return error_set(error, "%d users are revoked already, whose tokens have yet to expire",
                         SESSIONS_MAX_REVOKED);

    nanos era = sessions_next_era(kept->sessions, now);
    struct revocation revocation = {era, era + kept->longest_lifetime};

    sessions_revoke(kept->sessions, user, revocation);
    scribe_put(scribe, &table,
               json_pack("[s% I I]", user.bytes, user.length, (json_int_t)era,
                         (json_int_t)revocation.forget_at));
    return true;
}

struct sessions *session_store_peek(struct store *store, struct error *error)
{
    struct session_store kept = {.store = store};

    if (!load(&kept, SESSIONS_IN_HINDSIGHT, error))
        session_store_close(&kept);
    return kept.sessions;
}
