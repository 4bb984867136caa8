#include "usage/account.h"

/* Totals stop here rather than wrap round to nothing. It leaves room for unmerged deltas. */
#define MOST_USAGE (1ULL << 62)

static size_t row_at(struct shape shape, uint64_t index)
{
    return shape.width + (shape.has_gauges ? GAUGE_WORDS : 0) + index * shape.width;
}

static size_t row_of(struct shape shape, uint64_t step)
{
    return row_at(shape, step % WINDOW_STEPS);
}

size_t account_size(struct shape shape)
{
    return roundup(offsetof(struct account, words) +
                       row_at(shape, WINDOW_STEPS) * sizeof(uint64_t) + sizeof(struct stored_name),
                   CACHE_LINE);
}

struct stored_name *account_name(const struct account *account, struct shape shape)
{
    return (struct stored_name *)&account->words[row_at(shape, WINDOW_STEPS)];
}

void account_prefetch_write(const struct account *account, struct shape shape, uint64_t step)
{
    prefetch_for_write(account);
    prefetch_for_write((const void *)&account->words[row_at(shape, 0) - 1]);
    prefetch_for_write((const void *)&account->words[row_of(shape, step)]);
}

static void set_word(struct account *account, size_t index, uint64_t value)
{
    atomic_store_explicit(&account->words[index], value, memory_order_release);
}

static void zero_words(struct account *account, size_t first, size_t count)
{
    for (size_t i = first; i < first + count; i++)
        set_word(account, i, 0);
}

static unsigned occupied_steps(const struct account *account)
{
    return atomic_load_explicit(&account->occupied, memory_order_acquire);
}

static void set_occupied(struct account *account, unsigned steps)
{
    atomic_store_explicit(&account->occupied, (uint16_t)steps, memory_order_release);
}

static void raise_version(struct account *account)
{
    uint16_t version = atomic_load_explicit(&account->version, memory_order_relaxed);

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

/* The ages, at `written`, of the occupied steps that the window has lost by `step`. */
static unsigned ages_lost(unsigned occupied, uint64_t written, uint64_t step)
{
    unsigned kept = WINDOW_STEPS - (unsigned)MIN(step - written, WINDOW_STEPS);

    return occupied >> kept << kept;
}

static unsigned aged(unsigned occupied, uint64_t written, uint64_t step)
{
    return (uint16_t)(occupied << MIN(step - written, WINDOW_STEPS));
}

void account_forget_steps(const struct account *account, struct shape shape, uint64_t written,
                          uint64_t step, struct balance *balance)
{
    for (unsigned ages = ages_lost(balance->occupied, written, step); ages; ages &= ages - 1) {
        size_t row = row_of(shape, written - (unsigned)__builtin_ctz(ages));

        for (size_t i = 0; i < shape.width; i++)
            balance->usage.of[i] -= account_word(account, row + i);
    }
    balance->occupied = aged(balance->occupied, written, step);
}

void account_advance(struct account *account, struct shape shape, uint64_t step)
{
    uint64_t written = account_step(account);
    unsigned occupied = occupied_steps(account);

    for (unsigned ages = ages_lost(occupied, written, step); ages; ages &= ages - 1) {
        size_t row = row_of(shape, written - (unsigned)__builtin_ctz(ages));

        for (size_t i = 0; i < shape.width; i++)
            set_word(account, i, account_word(account, i) - account_word(account, row + i));
        zero_words(account, row, shape.width);
    }
    set_occupied(account, aged(occupied, written, step));
    atomic_store_explicit(&account->step, step, memory_order_release);
}

void account_add(struct account *account, struct shape shape, uint64_t step,
                 const uint64_t *amounts)
{
    uint64_t written = account_step(account);
    size_t row = row_of(shape, MIN(step, written));

    if (!window_holds(written, step))
        return;
    for (size_t i = 0; i < shape.width; i++) {
        uint64_t total = account_word(account, i);
        uint64_t in_step = account_word(account, row + i);
        uint64_t amount = (int64_t)amounts[i] < 0 ? -MIN(-amounts[i], in_step)
                                                  : MIN(amounts[i], MOST_USAGE - total);

        set_word(account, i, total + amount);
        set_word(account, row + i, in_step + amount);
    }
    set_occupied(account, occupied_steps(account) | 1U << window_age(written, step));
}

void account_add_gauges(struct account *account, struct shape shape, const struct gauges *more)
{
    struct gauges gauges = account_gauges(account, shape);

    gauges_add(&gauges, more);
    /* A rise that found the book full was not kept, but its fall may be. */
    set_word(account, shape.width + GAUGE_LEVEL, (uint64_t)MAX(gauges.level, 0));
    set_word(account, shape.width + GAUGE_COUNT, gauges.count);
    set_word(account, shape.width + GAUGE_MOMENT, gauges.moment);
}

void account_set_touched(struct account *account, struct shape shape, uint64_t step)
{
    set_word(account, shape.width + GAUGE_TOUCHED, step);
}

void account_set_stamp(struct account *account, uint64_t stamp)
{
    atomic_store_explicit(&account->stamp, stamp, memory_order_release);
}

void account_clear(struct account *account, struct shape shape, uint32_t generation)
{
    for (unsigned ages = occupied_steps(account); ages; ages &= ages - 1)
        zero_words(account, row_of(shape, account_step(account) - (unsigned)__builtin_ctz(ages)),
                   shape.width);
    zero_words(account, 0, shape.width);
    set_occupied(account, 0);
    atomic_store_explicit(&account->generation, generation, memory_order_release);
}

void account_reset(struct account *account, struct shape shape)
{
    account_clear(account, shape, 0);
    zero_words(account, shape.width, shape.has_gauges ? GAUGE_WORDS : 0);
    account_set_stamp(account, 0);
    atomic_store_explicit(&account->step, 0, memory_order_release);
}

void account_read_history(const struct account *account, struct shape shape, uint64_t step,
                          struct history *history)
{
    uint64_t written = account_step(account);

    *history = (struct history){0};
    for (unsigned ages = occupied_steps(account); ages; ages &= ages - 1) {
        uint64_t its_step = written - (unsigned)__builtin_ctz(ages);

        for (size_t i = 0; i < shape.width && window_holds(step, its_step); i++)
            history->by_age[window_age(step, its_step)].of[i] +=
                account_word(account, row_of(shape, its_step) + i);
    }
}
