/* The measure `clients`. Two workers may meet the same newcomer at once, so only the control core
 * counts it: each client stands in the last step in which it was seen, and leaves with that. */
#pragma once

#include "policy/motions.h"

struct finding;
struct hearing;
struct policy;

/* How a request's client stands with the subject that it is a part of. */
struct membership {
    uint64_t key;
    bool is_new;  /* to the window */
    bool is_seen; /* in this step */
};

/* Those whom a judge has admitted and the control core has yet to count, for one subject. */
struct newcomers {
    uint64_t key;
    uint64_t claimed; /* once `claimed` in its motions has moved on from this, they are void */
    uint32_t count;
};

/* Adds to a finding's RULE_CLIENTS those whom its account lacks. */
void members_look(struct hearing *hearing, struct finding *finding);

/* For a request that was admitted. */
void members_count(const struct hearing *hearing, const struct finding *finding);

/* For the control core. False if there is no room. */
bool members_carry_out(struct policy *policy, const struct motion *motion);
