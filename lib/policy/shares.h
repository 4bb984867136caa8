/* Fair shares of a service's `capacity`.
 *
 * Each unit of time has accounts of its own, under ids that are salted with its number. They lie in
 * ordinary books whose windows outlast them, so judges count and read them as they do any usage. */
#pragma once

#include "config/capacity.h"
#include "policy/motions.h"
#include "policy/verdict.h"

struct hearing;
struct policy;

/* Of one service. */
struct shares {
    const struct config_capacity *capacity; /* NULL if it has none */
    uint64_t mark;                          /* that its memos are kept under */
    struct book clients;
    struct book totals;
    struct book strikes; /* by client; the control core alone counts them */
};

struct share_ledgers {
    struct ledger clients;
    struct ledger totals;
};

/* Both kinds of uninit are safe after a failure. */
bool shares_init(struct shares *shares, const struct config_capacity *capacity, uint32_t clients);
void shares_uninit(struct shares *shares);
bool share_ledgers_init(struct share_ledgers *ledgers, const struct shares *shares,
                        uint32_t batch_capacity, int node);
void share_ledgers_uninit(struct share_ledgers *ledgers);

/* Counts a request that no rule has turned away. If it may not go to main, makes the ruling of the
 * verdict say so, and returns false. `is_quarantined` is for one that does not ask to. */
bool shares_claim(struct hearing *hearing, bool is_quarantined, struct verdict *verdict);

/* The rest is for the control core. */

void shares_merge(struct policy *policy, size_t service, nanos now);

/* After the stays have been reviewed. */
void shares_expire(struct shares *shares, nanos now);

/* Counts a strike. False if there is no room. */
bool shares_carry_out(struct policy *policy, const struct motion *motion);

/* Whether a client has kept within its share in the unit that holds `time`, and in the one before.
 */
bool shares_are_kept(const struct policy *policy, const struct shares *shares, uint64_t client_id,
                     nanos time);

/* Forgets a client's strikes, and what it has had in this unit. */
void shares_clear(struct policy *policy, struct shares *shares, const struct subject *client,
                  nanos now);
