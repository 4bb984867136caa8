/* A number that one thread writes and any thread may read. With a single writer a relaxed load and
 * store suffice, so counting costs no locked instruction. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct counter {
    _Atomic uint64_t value;
};

static inline uint64_t counter_read(const struct counter *counter)
{
    return atomic_load_explicit(&counter->value, memory_order_relaxed);
}

static inline void counter_set(struct counter *counter, uint64_t value)
{
    atomic_store_explicit(&counter->value, value, memory_order_relaxed);
}

static inline void counter_add(struct counter *counter, int64_t amount)
{
    counter_set(counter, counter_read(counter) + (uint64_t)amount);
}
