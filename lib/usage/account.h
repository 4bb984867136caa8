/* One subject's sliding window. The control core writes it, and workers read it under a sequence
 * lock. Every store is a release and every load an acquire, which keeps them between the two
 * accesses to `version` without fences; on x86 both are plain moves. */
#pragma once

#include "usage/roster.h"
#include "usage/usage.h"

struct account {
    _Alignas(CACHE_LINE) struct roster_entry entry;
    _Atomic uint16_t version;    /* odd during a write */
    _Atomic uint16_t occupied;   /* bit N: something was counted N steps before `step` */
    _Atomic uint32_t generation; /* rises when the counts are cleared */
    _Atomic uint64_t stamp;      /* of the last batch that was merged into it */
    _Atomic uint64_t step;       /* with which the window ended when it was last written */
    uint32_t older, newer;       /* the book's list, by when they were last written */

    /* A row of totals; the gauges, if the shape has them; a row for each step, by its number modulo
     * their count; and the name. */
    _Atomic uint64_t words[];
};

_Static_assert(offsetof(struct account, words[LEAST_COLUMNS]) == CACHE_LINE,
               "with the least columns, a reader usually needs one line");

enum gauge_word {
    GAUGE_LEVEL,
    GAUGE_COUNT,
    GAUGE_MOMENT,
    GAUGE_TOUCHED, /* the step of time in which the account was last written */
    GAUGE_WORDS,
};

/* An account at one instant. */
struct balance {
    uint64_t stamp;
    uint32_t generation;
    uint32_t occupied;    /* bit N: something was counted N steps ago */
    struct gauges gauges; /* only if the shape has them */
    struct usage usage;
};

size_t account_size(struct shape shape);
struct stored_name *account_name(const struct account *account, struct shape shape);

void account_prefetch_write(const struct account *account, struct shape shape, uint64_t step);

/* Every change stands between these two. */
void account_begin_write(struct account *account);
void account_end_write(struct account *account);

/* Slides the window on until it ends with `step`, which is not before its present end. */
void account_advance(struct account *account, struct shape shape, uint64_t step);

/* Adds a row to `step`, unless that has left the window. No column of a step falls below 0. */
void account_add(struct account *account, struct shape shape, uint64_t step,
                 const uint64_t *amounts);

void account_add_gauges(struct account *account, struct shape shape, const struct gauges *more);
void account_set_touched(struct account *account, struct shape shape, uint64_t step);
void account_set_stamp(struct account *account, uint64_t stamp);

/* Empties the window. What is under way stays so, and requests go on being numbered. */
void account_clear(struct account *account, struct shape shape, uint32_t generation);

/* Leaves it as if it had never been used. */
void account_reset(struct account *account, struct shape shape);

/* For account_read(). */
void account_forget_steps(const struct account *account, struct shape shape, uint64_t written,
                          uint64_t step, struct balance *balance);
void account_read_history(const struct account *account, struct shape shape, uint64_t step,
                          struct history *history);

static inline uint64_t account_word(const struct account *account, size_t index)
{
    return atomic_load_explicit(&account->words[index], memory_order_acquire);
}

static inline uint64_t account_step(const struct account *account)
{
    return atomic_load_explicit(&account->step, memory_order_acquire);
}

static inline uint32_t account_generation(const struct account *account)
{
    return atomic_load_explicit(&account->generation, memory_order_acquire);
}

static inline struct gauges account_gauges(const struct account *account, struct shape shape)
{
    return (struct gauges){
        .level = (int64_t)account_word(account, shape.width + GAUGE_LEVEL),
        .count = account_word(account, shape.width + GAUGE_COUNT),
        .moment = account_word(account, shape.width + GAUGE_MOMENT),
    };
}

/* The step of time in which it was last written. */
static inline uint64_t account_touched(const struct account *account, struct shape shape)
{
    return shape.has_gauges ? account_word(account, shape.width + GAUGE_TOUCHED)
                            : account_step(account);
}

/* The window that ends with `step`: the totals, less the steps that have left it since the account
 * was last written. Safe without the lock only on the control core. */
static inline void account_balance(const struct account *account, struct shape shape, uint64_t step,
                                   struct balance *balance)
{
    uint64_t written = account_step(account);

    balance->stamp = atomic_load_explicit(&account->stamp, memory_order_acquire);
    balance->generation = account_generation(account);
    balance->occupied = atomic_load_explicit(&account->occupied, memory_order_acquire);
    balance->usage.of[COLUMN_REQUESTS] = account_word(account, COLUMN_REQUESTS);
    balance->usage.of[COLUMN_COST] = account_word(account, COLUMN_COST);
    for (size_t i = LEAST_COLUMNS; i < shape.width; i++)
        balance->usage.of[i] = account_word(account, i);
    if (shape.has_gauges)
        balance->gauges = account_gauges(account, shape);
    if (UNLIKELY(written < step))
        account_forget_steps(account, shape, written, step, balance);
}

/* `history` may be NULL. False if a write got in the way, or the account no longer belongs to `id`.
 */
static inline bool account_read(const struct account *account, struct shape shape, uint64_t id,
                                uint64_t step, struct balance *balance, struct history *history)
{
    uint16_t version = atomic_load_explicit(&account->version, memory_order_acquire);

    account_balance(account, shape, step, balance);
    if (history)
        account_read_history(account, shape, step, history);
    return roster_id(&account->entry) == id && version % 2 == 0 &&
           atomic_load_explicit(&account->version, memory_order_acquire) == version;
}
