#include "usage/account.h"

/* Totals stop here rather than wrap round to nothing. It leaves room for unmerged deltas. */
#define MOST_USAGE (1ULL << 62)

static void shared_usage_store(struct shared_usage *shared, struct usage usage)
{
    for (int i = 0; i < MEASURE_COUNT; i++)
        atomic_store_explicit(&shared->of[i], usage.of[i], memory_order_release);
}

static void raise_version(struct account *account)
{
    uint32_t version = atomic_load_explicit(&account->version, memory_order_relaxed);

    atomic_store_explicit(&account->version, version + 1, memory_order_release);
}

void account_begin_write(struct account *account)
{
    raise_version(account);
}

void account_end_write(struct account *account)
{
    raise_version(account);
}

void account_advance(struct account *account, uint64_t step)
{
    uint64_t written = account_step(account);
    uint64_t passed = MIN(step - written, WINDOW_STEPS);

    shared_usage_store(&account->total, account_usage(account, step));
    for (uint64_t i = 1; i <= passed; i++)
        shared_usage_store(&account->steps[(written + i) % WINDOW_STEPS], (struct usage){0});
    atomic_store_explicit(&account->step, step, memory_order_release);
}

void account_add(struct account *account, uint64_t step, const struct usage *usage)
{
    if (!window_holds(account_step(account), step))
        return;

    struct usage total = shared_usage_load(&account->total);
    struct usage in_step = shared_usage_load(&account->steps[step % WINDOW_STEPS]);

    for (int i = 0; i < MEASURE_COUNT; i++) {
        uint64_t amount = MIN(usage->of[i], MOST_USAGE - total.of[i]);

        total.of[i] += amount;
        in_step.of[i] += amount;
    }
    shared_usage_store(&account->total, total);
    shared_usage_store(&account->steps[step % WINDOW_STEPS], in_step);
}

void account_set_stamp(struct account *account, uint64_t stamp)
{
    atomic_store_explicit(&account->stamp, stamp, memory_order_release);
}

void account_clear(struct account *account, uint32_t generation)
{
    shared_usage_store(&account->total, (struct usage){0});
    for (int i = 0; i < WINDOW_STEPS; i++)
        shared_usage_store(&account->steps[i], (struct usage){0});
    atomic_store_explicit(&account->generation, generation, memory_order_release);
}

void account_read_history(const struct account *account, uint64_t step, struct history *history)
{
    uint64_t written = account_step(account);

    *history = (struct history){0};
    for (uint64_t age = 0; age < WINDOW_STEPS && age <= written; age++) {
        struct usage usage = shared_usage_load(&account->steps[(written - age) % WINDOW_STEPS]);

        if (window_holds(step, written - age))
            history_add(history, step, written - age, &usage);
    }
}
