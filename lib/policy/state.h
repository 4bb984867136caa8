/* The insides of a policy and its judges, for this module alone. */
#pragma once

#include "policy/inquest.h"
#include "policy/listings.h"
#include "policy/members.h"
#include "policy/oversight.h"
#include "policy/queues.h"
#include "policy/retirement.h"
#include "policy/rolls.h"
#include "policy/shares.h"
#include "policy/tuning.h"

/* What a profile has besides its config. */
struct profile_state {
    const struct terms *_Atomic terms;
    struct family *family;
    uint64_t operators_params; /* a bit for each that has been set by command */
};

/* Acquire: pairs with the store that replaced them. */
static inline const struct terms *profile_state_terms(const struct profile_state *state)
{
    return atomic_load_explicit(&state->terms, memory_order_acquire);
}

struct assignment_memo {
    struct memo memo; /* whose value is the profile's index */
    struct assignment assignment;
};

struct policy {
    /* Workers read these. */
    const struct config *config;
    struct name_key key;
    struct hash_key secret; /* for all that is not a name */
    struct profile_state profiles[CONFIG_MAX_PROFILES + 1];
    struct family *families;
    size_t family_count;
    struct shares *shares; /* by service, up to the last that has a capacity */
    size_t share_count;
    struct tuning *tunings;    /* by type; NULL if none is tuned */
    struct inquest *inquest;   /* NULL if no type has `heavy` */
    _Atomic nanos wall_offset; /* from the judges' clock, modulo 2^64 */
    size_t worker_count;
    struct rolls rolls;
    struct listings listings;
    struct memos memos; /* ladders, notices and members */
    struct memos assignments;
    struct retirement retirement;
    struct keyring *keyring; /* NULL unless a service has `auth`, as is `nonces` */
    struct nonces *nonces;
    struct assertion_key *assertion_key; /* NULL unless workers forward for proved users */

    /* The control core's own. */
    _Alignas(
        CACHE_LINE) struct judge *judges[CONFIG_MAX_WORKERS + 1]; /* the workers', then its own */
    struct policy_watcher watcher;
    uint64_t memos_full;
    uint64_t merges;
    nanos merge_lag;
    nanos longest_merge_lag;
};

/* Of a request that is put to a judge a second time: see judge_hear_displaced(). */
struct repeat {
    nanos waited;
    bool has_spent_nonce;
};

#define MOST_GUESSES 4
#define KEPT_GUESSES (2 * JUDGE_FORESIGHT_GAP)

/* The accounts that one request is likely to need: see foresight.c. */
struct guesses {
    size_t count;
    struct {
        const struct roster *accounts;
        uint64_t id;
    } of[MOST_GUESSES];
};

struct judge {
    const struct policy *policy;
    size_t number;
    struct reader *reader;
    uint32_t moved_classes;        /* of the listings that it has asked for: see struct listings */
    struct samples *samples;       /* by type; NULL if none is tuned */
    struct timekeeper *timekeeper; /* with an inquest */
    struct verifier *verifier;     /* NULL unless a service has `auth` */

    struct guard *guard;                /* NULL without statements */
    struct assertion_cache *assertions; /* NULL without a key */

    struct ticket *tickets;
    struct list spare_tickets;
    uint32_t tickets_touched;
    struct list unsettled; /* tickets whose end found no room in a ledger */
    struct counter tickets_full;
    struct list displaced; /* tickets that waited in a queue under the last config */
    struct repeat repeat;
    uint64_t draws; /* see timekeeper_draw() */

    unsigned next_guesses;
    struct guesses guesses[KEPT_GUESSES];
    struct verdict loose_verdict;
    struct queues queues;
    struct newcomers newcomers[64];
    struct motions motions;
    struct share_ledgers *share_ledgers; /* like `shares` */
    struct ledger stays;
    struct ledger ledgers[]; /* by family */
};

/* NULL when the memory cannot be had. */
struct judge *judge_create(const struct policy *policy, size_t number, int node);
void judge_destroy(struct judge *judge);

/* NULL if all are out. */
struct ticket *judge_take_ticket(struct judge *judge);

/* For a ticket that has waited in a queue. It may go on waiting. */
void judge_hear_again(struct judge *judge, struct ticket *ticket, nanos now);

/* Counts what it can of the ends in `unsettled`. */
void judge_settle_late(struct judge *judge);

/* Has the control core write down what a judge has moved. */
void policy_carry_out_motions(struct policy *policy);

/* Frees the terms that an operator has set. */
void policy_free_terms(struct policy *policy);

static inline struct family *policy_family(const struct policy *policy,
                                           const struct config_profile *profile)
{
    return policy->profiles[profile->index].family;
}

/* How long a quarantine lasts before it is reviewed. Counts fall only from step to step, so a stay
 * of 0 is one step. */
static inline nanos policy_stay(const struct policy *policy, const struct config_profile *profile)
{
    nanos stay = policy->config->quarantine.min_stay.time;

    return stay ? stay : profile->window.time / WINDOW_STEPS;
}

/* Relaxed: it guards no other data. */
static inline nanos policy_wall_clock(const struct policy *policy, nanos now)
{
    return now + atomic_load_explicit(&policy->wall_offset, memory_order_relaxed);
}
