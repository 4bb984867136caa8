/* Reading what other workers have counted and not yet had merged. It costs a few cache misses for
 * each of them, so it is for subjects that are near a limit. Each ledger keeps its one writer. */
#pragma once

#include "usage/ledger.h"

static inline uint64_t peek_alarm_bit(uint64_t id)
{
    return 1ULL << (id >> 32 & 63);
}

/* Asks the others to peek for this subject, until what is being counted now has been merged. */
void peek_raise_alarm(struct ledger *ledger, uint64_t id);

/* True also for one subject in 64 besides. Relaxed: peek_at_others() orders what matters. */
static inline bool peek_is_asked_for(const struct ledger *other, uint64_t id)
{
    return atomic_load_explicit(&other->alarms, memory_order_relaxed) & peek_alarm_bit(id);
}

/* Makes `tally`, in a window of time, hold all that anyone has counted. Nothing is counted twice;
 * if merges keep getting in the way, it is left with this ledger's view. */
void peek_at_others(struct ledger *ledger, const struct ledger *const *others, size_t count,
                    struct tally *tally);
