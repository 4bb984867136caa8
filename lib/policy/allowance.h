/* Finding the limit that an answer tells of: the plain one with the least share of it left. */
#pragma once

#include "policy/family.h"
#include "policy/verdict.h"

static inline bool allowance_narrow_to(struct allowance *nearest, uint64_t quota, uint64_t used)
{
    if (!quota)
        return false;

    uint64_t remaining = quota - MIN((uint64_t)MAX((int64_t)used, 0), quota);

    if (nearest->quota && (unsigned __int128)remaining * nearest->quota >=
                              (unsigned __int128)nearest->remaining * quota)
        return false;
    nearest->quota = quota;
    nearest->remaining = remaining;
    return true;
}

/* True if a limit of `terms` is nearer than `nearest`, which starts zeroed and then takes its
 * place.
 */
static inline bool allowance_narrow(struct allowance *nearest, const struct terms *terms,
                                    uint64_t requests, uint64_t cost)
{
    bool by_requests = allowance_narrow_to(nearest, terms->quotas[RULE_REQUESTS], requests);

    return allowance_narrow_to(nearest, terms->quotas[RULE_COST], cost) || by_requests;
}

/* There is more once the oldest step with anything in it leaves the window. */
static inline struct allowance allowance_complete(struct allowance nearest,
                                                  const struct config_profile *profile,
                                                  const struct ledger *ledger, uint32_t occupied,
                                                  nanos now)
{
    unsigned oldest = 31 - (unsigned)__builtin_clz(occupied | 1);
    nanos later_steps = (WINDOW_STEPS - 1 - oldest) * ledger->book->step_length;

    return (struct allowance){profile, nearest.quota, nearest.remaining,
                              ledger->step_end - now + later_steps};
}
