/* What is decided about one request. */
#pragma once

#include "auth/proof.h"
#include "auth/user.h"
#include "config/config.h"
#include "policy/client.h"

/* Faults that several front ends give. */
#define VERDICT_BLOCKED    "The client is blocked."
#define VERDICT_FORBIDDEN  "No policy lets this client do that."
#define VERDICT_NO_CONNECT "This is no forward proxy: it does not CONNECT."
#define VERDICT_QUEUE_FULL "Too many requests are waiting for their turn."

enum verdict_kind {
    VERDICT_MAIN,
    VERDICT_QUARANTINE,
    VERDICT_REJECTED,
    VERDICT_KINDS,
};

/* What the lists say of a client. */
enum access {
    ACCESS_USUAL,
    ACCESS_ALLOWED,
    ACCESS_BLOCKED,
    ACCESS_UNLISTED, /* at a service that admits only some */
};

/* What can be told from a request alone, before any count is read. */
struct reading {
    struct client_name client;
    struct address address; /* the peer's, or the one that a trusted proxy vouches for */
    bool has_address;       /* an application may ask about a name alone */
    enum access access;
    const struct config_group *group; /* or NULL */
    const char *account; /* of a proved user, or NULL; it lives as long as the policy */
    const struct config_service *service;
    const struct config_type *type;
    uint32_t weight;
    uint32_t estimate;     /* the formula's own weight, if `tune` has scaled it; else 0 */
    bool lacks_session;    /* it is refused for that */
    struct user_name user; /* whom a session or `proof` has proved */
    uint16_t statement;    /* see reading_statement() */
    struct proof proof;
};

/* The one that decided, or NULL. */
static inline const struct config_statement *reading_statement(const struct config *config,
                                                               const struct reading *reading)
{
    bool is_decided = reading->service && reading->service->has_policy && reading->statement;

    return is_decided ? &config->statements[reading->statement - 1] : NULL;
}

/* Why there is no verdict yet. */
enum pending {
    PENDING_NOTHING,
    PENDING_BODY, /* nothing was counted: ask again, with the body */
    PENDING_TURN, /* it waits in a queue, until judge_next_turn() returns its ticket */
};

/* A rule that fired, and the action that it took. All zeroes stands for none. */
struct ruling {
    const struct config_profile *profile;
    const struct config_rule *rule;
    const struct config_step *step;
};

/* The plain limit that the client is nearest to, for the RateLimit fields. */
struct allowance {
    const struct config_profile *profile; /* NULL: there is none, or those fields are turned off */
    uint64_t quota;                       /* 0 in a refusal by a rule that is no plain limit */
    uint64_t remaining;
    nanos reset; /* until there is more */
};

struct verdict {
    enum pending pending;
    enum verdict_kind kind;
    struct reading reading; /* `service` is NULL if the request was refused before it was read */

    /* Set if the request waits, if its answer gains fields, or if its end has to be counted. The
     * caller then owes one judge_settle(). */
    struct ticket *ticket;

    unsigned actions;        /* ACTION_BIT of each that was taken */
    struct ruling ruling;    /* the severest; none for a client that was suspended earlier */
    struct ruling warning;   /* for Spillway-Warning */
    nanos delay;             /* to hold it for, before it is forwarded */
    nanos waited;            /* in a queue */
    struct ruling rehearsal; /* the severest that a profile with `dry_run` would have taken */
    struct allowance allowance;

    /* For VERDICT_REJECTED. */
    unsigned status;   /* 429 or 403 by a rule; else see reading_take() */
    const char *fault; /* a constant sentence, safe inside a JSON string */
    nanos retry_after; /* with 429: until the request could pass */
};

/* Leaves its reading. */
/* In two pieces, each short enough for plain stores: one would be a slow string instruction. */
static inline void verdict_clear(struct verdict *verdict)
{
    const size_t half = (sizeof *verdict - offsetof(struct verdict, ticket)) / 2;
    char *rest = (char *)&verdict->ticket;

    verdict->pending = PENDING_NOTHING;
    verdict->kind = VERDICT_MAIN;
    memset(rest, 0, half);
    memset(rest + half, 0, half);
}

static inline void verdict_refuse(struct verdict *verdict, unsigned status, const char *fault)
{
    verdict->kind = VERDICT_REJECTED;
    verdict->status = status;
    verdict->fault = fault;
}

/* Whether anything was done about the request, or would have been but for a dry run. */
static inline bool verdict_is_notable(const struct verdict *verdict)
{
    return verdict->kind != VERDICT_MAIN || verdict->actions || verdict->rehearsal.rule;
}

const char *verdict_name(enum verdict_kind kind);

/* NULL for the usual one. */
const char *access_name(enum access access);
