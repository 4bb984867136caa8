#include "auth/sessions.h"

#include <openssl/crypto.h>

#include "base/hash.h"
#include "base/memory.h"
#include "usage/roster.h"

struct revoked_user {
    struct roster_entry entry;
    _Atomic nanos era; /* 0 while the entry is free */
    nanos forget_at;
};

struct sessions {
    enum sessions_use use;
    struct hmac_key token_key;
    struct hash_key user_key;
    struct roster revoked;
    nanos era; /* the control core's own */
};

/* Each use has its own key, and the stored secret is free for more. */
static void derive_keys(struct sessions *sessions, struct text secret)
{
    struct hmac_key root;
    uint8_t derived[HMAC_BYTES];

    hmac_key_init(&root, secret);
    hmac_compute(&root, TEXT("session tokens"), derived);
    hmac_key_init(&sessions->token_key, (struct text){(const char *)derived, sizeof derived});
    hmac_compute(&root, TEXT("revoked users"), derived);
    memcpy(&sessions->user_key, derived, sizeof sessions->user_key);
    OPENSSL_cleanse(derived, sizeof derived);
    OPENSSL_cleanse(&root, sizeof root);
}

struct sessions *sessions_create(enum sessions_use use, struct text secret)
{
    struct sessions *sessions = memory_reserve(sizeof *sessions, MEMORY_ANY_NODE, MEMORY_RESIDENT);

    if (!sessions)
        return NULL;
    sessions->use = use;
    derive_keys(sessions, secret);
    if (roster_init(&sessions->revoked, SESSIONS_MAX_REVOKED, sizeof(struct revoked_user)))
        return sessions;
    sessions_destroy(sessions);
    return NULL;
}

void sessions_destroy(struct sessions *sessions)
{
    if (!sessions)
        return;
    roster_uninit(&sessions->revoked);
    memory_release(sessions);
}

void sessions_issue(const struct sessions *sessions, struct text user,
                    const struct config_service *service, nanos expires_at, struct writer *token)
{
    const struct session_claims claims = {expires_at, sessions->era, text_of(service->name), user};

    session_token_write(token, &sessions->token_key, &claims);
}

static uint64_t user_id(const struct sessions *sessions, struct text user)
{
    uint64_t hash = hash_bytes(&sessions->user_key, user.bytes, user.length);

    return MAX(hash, 1);
}

static struct revoked_user *revoked_at(const struct sessions *sessions, uint32_t number)
{
    return CONTAINER_OF(roster_at(&sessions->revoked, number), struct revoked_user, entry);
}

nanos sessions_next_era(const struct sessions *sessions, nanos now)
{
    return MAX(now, sessions->era + 1);
}

void sessions_forget_spent(struct sessions *sessions, nanos now)
{
    for (uint32_t number = 0; number < sessions->revoked.extent; number++) {
        struct revoked_user *revoked = revoked_at(sessions, number);
        nanos era = atomic_load_explicit(&revoked->era, memory_order_relaxed);

        if (roster_id(&revoked->entry) && revoked->forget_at <= now && era < sessions->era) {
            atomic_store_explicit(&revoked->era, 0, memory_order_release);
            roster_remove(&sessions->revoked, number);
        }
    }
}

bool sessions_can_revoke(const struct sessions *sessions, struct text user)
{
    const struct roster *revoked = &sessions->revoked;

    return revoked->count < revoked->capacity ||
           roster_found(roster_find(revoked, user_id(sessions, user)));
}

void sessions_revoke(struct sessions *sessions, struct text user, struct revocation revocation)
{
    uint64_t id = user_id(sessions, user);
    uint32_t number = roster_find(&sessions->revoked, id);

    if (!roster_found(number))
        number = roster_insert(&sessions->revoked, id);

    struct revoked_user *revoked = revoked_at(sessions, number);

    sessions->era = MAX(sessions->era, revocation.era);
    revoked->forget_at = revocation.forget_at;

    /* Sequentially consistent, so that no worker can miss it once the caller has said so. */
    atomic_store_explicit(&revoked->era, revocation.era, memory_order_seq_cst);
}

static bool is_revoked(const struct sessions *sessions, const struct session_claims *claims,
                       nanos now)
{
    uint64_t id = user_id(sessions, claims->user);
    uint32_t number = roster_find(&sessions->revoked, id);

    if (!roster_found(number))
        return number == ROSTER_UNSURE;

    /* Acquire, so that the id is read after it: the entry may have passed to another user. */
    const struct revoked_user *revoked = revoked_at(sessions, number);
    nanos era = atomic_load_explicit(&revoked->era, memory_order_acquire);

    return roster_id(&revoked->entry) == id && claims->era < era &&
           (sessions->use == SESSIONS_LIVE || era <= now);
}

static enum session_result check_claims(const struct sessions *sessions,
                                        const struct session_claims *claims,
                                        const struct config_service *service, nanos now)
{
    if (!text_equal(claims->service, text_of(service->name)))
        return SESSION_MISPLACED;
    if (now >= claims->expires_at)
        return SESSION_EXPIRED;
    return is_revoked(sessions, claims, now) ? SESSION_REVOKED : SESSION_GOOD;
}

enum session_result sessions_check(const struct sessions *sessions,
                                   const struct http_request *request,
                                   const struct config_service *service, nanos now,
                                   struct user_name *user)
{
    struct session_token token;
    enum session_offer offer = session_find(request, &token);

    if (offer == SESSION_OFFER_NONE)
        return SESSION_MISSING;
    if (offer == SESSION_OFFER_UNREADABLE || !sessions)
        return SESSION_INVALID;

    const struct hmac_key *key = sessions->use == SESSIONS_ON_TRUST ? NULL : &sessions->token_key;
    char room[SESSION_MAX_SEALED_BYTES];
    struct session_claims claims;

    if (!session_token_read(session_token_text(&token), key, room, &claims))
        return SESSION_INVALID;

    enum session_result result = check_claims(sessions, &claims, service, now);

    if (result == SESSION_GOOD) {
        user->length = (uint8_t)claims.user.length;
        memcpy(user->bytes, claims.user.bytes, claims.user.length);
    }
    return result;
}
