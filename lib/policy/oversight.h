/* What an operator can see of a policy, and change in it. For the control core. Each change is in
 * force on every worker when it returns. */
#pragma once

#include "config/terms.h"
#include "policy/listing.h"
#include "policy/policy.h"

struct policy_figures {
    uint32_t capacity; /* of each book, and of the list */
    uint32_t accounts; /* in the fullest book */
    uint32_t listings[SANCTION_COUNT];
    uint64_t waiting; /* requests in queues */
    uint64_t merges;
    nanos merge_lag; /* how long the oldest count waited, in the last merge that had any */
    nanos longest_merge_lag;

    /* See struct ledger. A request counts once for each profile that it happens in. */
    uint64_t book_full;
    uint64_t batch_full;
    uint64_t uncounted;
    uint64_t busy_reads;
    uint64_t peeks;

    uint64_t list_full;    /* listings for which there was no room */
    uint64_t memos_full;   /* likewise, steps of escalations, notices and members of tenants */
    uint64_t motions_full; /* times that a worker could not tell the control core of one of these */
    uint64_t queue_full;   /* requests refused for want of a place in a queue */
    uint64_t tickets_full; /* requests whose end went uncounted for want of a ticket */
};

const struct config *policy_config(const struct policy *policy);

struct policy_figures policy_figures(const struct policy *policy);

void policy_watch(struct policy *policy, struct policy_watcher watcher);

/* There may be any number of followers. Each stays the caller's, and follows one policy. */
void policy_follow_listings(struct policy *policy, struct listing_follower *follower);
void policy_unfollow_listings(struct policy *policy, struct listing_follower *follower);

/* Walks the list in no order, from a `cursor` of 0 until it returns NULL. The list may change
 * between calls. */
const struct listing *policy_next_listing(const struct policy *policy, uint32_t *cursor);

/* Lists a client for `duration`, or NEVER; an address, a tenant or an account, for every name
 * that belongs to it. NULL if the list is full. */
const struct listing *policy_add_listing(struct policy *policy, enum sanction sanction,
                                         const struct client_name *client, nanos now,
                                         nanos duration);

enum release_result {
    RELEASE_UNKNOWN, /* it is not listed and has no counts, so nothing was done */
    RELEASE_CLEARED, /* it had counts, but was not listed */
    RELEASE_UNLISTED,
};

/* Lifts a sanction, clears the client's counts and starts its escalations over. `client` may also
 * be tenant=NAME, account=NAME or service=NAME. */
enum release_result policy_release(struct policy *policy, enum sanction sanction,
                                   const struct client_name *client, nanos now);

/* Has `destroy` called on an object that workers read, once they can hold no pointer to it. No
 * shared pointer may lead to it any more. */
void policy_retire(struct policy *policy, void *object, void (*destroy)(void *object));

/* Those in force. They last until the next change. */
const struct terms *policy_terms(const struct policy *policy, const struct config_profile *profile);

/* Gives some of a profile's params other values, all at once. Its tiers follow, but for the params
 * that they set themselves. On failure nothing changes. */
bool policy_set_params(struct policy *policy, const struct config_profile *profile,
                       const struct param *changes, size_t count, struct error *error);

/* Bit N: params[N] of its terms was set by that, on this very profile. */
uint64_t policy_params_set(const struct policy *policy, const struct config_profile *profile);

/* Gives those back the values that they would have without. */
bool policy_reset_params(struct policy *policy, const struct config_profile *profile,
                         struct error *error);

struct assignment {
    struct client_name client;
    const struct config_profile *profile;
};

/* Gives a client `profile` in place of its group's or the usual ones; NULL gives those back. */
bool policy_assign(struct policy *policy, const struct client_name *client,
                   const struct config_profile *profile, struct error *error);

/* Like policy_next_listing(). */
const struct assignment *policy_next_assignment(const struct policy *policy, uint32_t *cursor);

/* What `tune` multiplies a type's formula by; 1 without it. */
double policy_weight_scale(const struct policy *policy, const struct config_type *type);
