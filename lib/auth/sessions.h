/* Issues and checks session tokens. The control core issues and revokes; any thread may check, with
 * no lock and no allocation. Times are since the Unix epoch.
 *
 * A revocation begins a new era, and a token bears the era of its issue. So which of the two came
 * first does not depend on the clock, which may be set back. */
#pragma once

#include "auth/session_carrier.h"

#define SESSIONS_SECRET_BYTES 32
#define SESSIONS_MAX_REVOKED  262144 /* users */

struct sessions;

enum session_result {
    SESSION_GOOD,
    SESSION_MISSING,
    SESSION_INVALID,
    SESSION_MISPLACED, /* for another service */
    SESSION_EXPIRED,
    SESSION_REVOKED,
};

enum sessions_use {
    SESSIONS_LIVE,
    SESSIONS_IN_HINDSIGHT, /* a revocation counts from its own time on */
    SESSIONS_ON_TRUST,     /* there is no secret: a token is taken at its word */
};

struct revocation {
    nanos era;       /* its time, or just after the era before it */
    nanos forget_at; /* when every token that it ends has expired */
};

/* NULL when the memory cannot be had. sessions_destroy() accepts that. */
struct sessions *sessions_create(enum sessions_use use, struct text secret);
void sessions_destroy(struct sessions *sessions);

/* Writes at most SESSION_MAX_TOKEN_BYTES. */
void sessions_issue(const struct sessions *sessions, struct text user,
                    const struct config_service *service, nanos expires_at, struct writer *token);

/* The era that a revocation would begin now. */
nanos sessions_next_era(const struct sessions *sessions, nanos now);

/* Whether there is room for a revocation of `user`. */
bool sessions_can_revoke(const struct sessions *sessions, struct text user);

/* Makes room, by forgetting all but the latest of the revocations whose `forget_at` has come. */
void sessions_forget_spent(struct sessions *sessions, nanos now);

/* Ends every token of `user` from before the revocation's era. There must be room. */
void sessions_revoke(struct sessions *sessions, struct text user, struct revocation revocation);

/* Sets `user` for SESSION_GOOD alone. With no `sessions`, no token is good. */
enum session_result sessions_check(const struct sessions *sessions,
                                   const struct http_request *request,
                                   const struct config_service *service, nanos now,
                                   struct user_name *user);
