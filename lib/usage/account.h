/* One subject's sliding window. The control core writes it, and workers read it under a sequence
 * lock. Every store is a release and every load an acquire, which keeps them between the two
 * accesses to `version` without fences; on x86 both are plain moves. */
#pragma once

#include "usage/roster.h"
#include "usage/usage.h"

struct shared_usage {
    _Atomic uint64_t of[MEASURE_COUNT];
};

struct account {
    _Alignas(CACHE_LINE) struct roster_entry entry;
    _Atomic uint32_t version;    /* odd during a write */
    _Atomic uint32_t generation; /* rises when the counts are cleared */
    _Atomic uint64_t stamp;      /* of the last batch that was merged into it */
    _Atomic uint64_t step;       /* with which the window ended when it was last written */
    struct shared_usage total;
    uint32_t older, newer; /* the book's list, by `step` */

    struct shared_usage steps[WINDOW_STEPS]; /* by step number, modulo their count */
    struct stored_name name;
};

_Static_assert(offsetof(struct account, steps) == CACHE_LINE, "a reader usually needs one line");
_Static_assert(sizeof(struct account) == 7 * CACHE_LINE, "an account's budget");

/* An account at one instant. All zeroes stands for a missing one. */
struct balance {
    struct usage usage;
    uint64_t stamp;
    uint32_t generation;
};

/* Every change stands between these two. */
void account_begin_write(struct account *account);
void account_end_write(struct account *account);

/* Slides the window on until it ends with `step`, which is not before its present end. */
void account_advance(struct account *account, uint64_t step);

/* `step` is not after the window's end. If it is before its start, nothing is added. */
void account_add(struct account *account, uint64_t step, const struct usage *usage);

void account_set_stamp(struct account *account, uint64_t stamp);
void account_clear(struct account *account, uint32_t generation);

/* For account_read(). */
void account_read_history(const struct account *account, uint64_t step, struct history *history);

static inline uint64_t account_step(const struct account *account)
{
    return atomic_load_explicit(&account->step, memory_order_acquire);
}

static inline uint32_t account_generation(const struct account *account)
{
    return atomic_load_explicit(&account->generation, memory_order_acquire);
}

static inline struct usage shared_usage_load(const struct shared_usage *shared)
{
    struct usage usage;

    for (int i = 0; i < MEASURE_COUNT; i++)
        usage.of[i] = atomic_load_explicit(&shared->of[i], memory_order_acquire);
    return usage;
}

/* The total, less the steps that have left the window since the account was last written. */
static inline struct usage account_usage(const struct account *account, uint64_t step)
{
    uint64_t written = account_step(account);

    if (!window_holds(step, written))
        return (struct usage){0};

    struct usage usage = shared_usage_load(&account->total);

    while (written < step) {
        struct usage gone = shared_usage_load(&account->steps[++written % WINDOW_STEPS]);

        usage_subtract(&usage, &gone);
    }
    return usage;
}

/* Reads the window that ends with `step`; `history` may be NULL. False if a write got in the way,
 * or the account no longer belongs to `id`. */
static inline bool account_read(const struct account *account, uint64_t id, uint64_t step,
                                struct balance *balance, struct history *history)
{
    uint32_t version = atomic_load_explicit(&account->version, memory_order_acquire);

    balance->usage = account_usage(account, step);
    balance->stamp = atomic_load_explicit(&account->stamp, memory_order_acquire);
    balance->generation = account_generation(account);
    if (history)
        account_read_history(account, step, history);
    return roster_id(&account->entry) == id && version % 2 == 0 &&
           atomic_load_explicit(&account->version, memory_order_acquire) == version;
}
