/* The owner of a ledger counts with plain stores, so that counting stays cheap. These reads race
 * with them on purpose, as under a sequence lock: a word is only ever added to, a delta is filled
 * before a slot leads to it, and a swap of the batches voids what was read. */
#include "usage/peek.h"

#define TRIES         8
#define LONGEST_CHAIN (2 * WINDOW_STEPS) /* one that is being reused could lead in a circle */

#define RACING      __attribute__((no_sanitize("thread")))
#define PEEK(field) __atomic_load_n(&(field), __ATOMIC_ACQUIRE)

void peek_raise_alarm(struct ledger *ledger, uint64_t id)
{
    uint64_t alarms = atomic_load_explicit(&ledger->alarms, memory_order_relaxed);

    ledger->open_alarms |= peek_alarm_bit(id);
    if (ledger->open_alarms & ~alarms)
        atomic_store_explicit(&ledger->alarms, alarms | ledger->open_alarms, memory_order_relaxed);
}

RACING static const struct delta *find_head(const struct batch *batch, uint64_t id)
{
    const struct batch view = {.deltas = PEEK(batch->deltas),
                               .delta_size = PEEK(batch->delta_size)};
    const uint32_t *slots = PEEK(batch->slots);
    uint32_t mask = PEEK(batch->slot_mask);
    uint32_t mark = PEEK(batch->mark);

    for (uint32_t probes = 0; probes <= mask; probes++) {
        uint32_t slot = (id + probes) & mask;
        uint32_t number = PEEK(slots[slot]) ^ mark;

        if (number >= PEEK(batch->count))
            break;

        const struct delta *delta = batch_at(&view, number);

        if (PEEK(delta->slot) != slot)
            break;
        if (PEEK(delta->id) == id)
            return delta;
    }
    return NULL;
}

RACING static void add_batch(const struct batch *batch, struct shape shape, struct tally *tally)
{
    struct balance *balance = &tally->balance;
    const struct delta *delta = find_head(batch, tally->subject.id);

    if (delta && shape.has_gauges)
        balance->gauges.level += PEEK(delta_gauges(delta, shape)->level);
    for (int i = 0; delta && i < LONGEST_CHAIN; i++, delta = PEEK(delta->earlier)) {
        uint64_t step = PEEK(delta->step);

        if (PEEK(delta->generation) < balance->generation || !window_holds(tally->step, step))
            break;
        for (size_t column = 0; column < shape.width; column++)
            balance->usage.of[column] += PEEK(delta->of[column]);
        balance->occupied |= 1U << window_age(tally->step, step);
    }
}

static bool is_sent_unmerged(const struct ledger *other, enum swap_phase phase, uint64_t merged)
{
    bool is_sent = phase == SWAP_NONE
                       ? atomic_load_explicit(&other->is_pending, memory_order_acquire)
                       : phase == SWAP_ALL_IN_SENT;

    return is_sent && merged < atomic_load_explicit(&other->stamp, memory_order_acquire);
}

/* False if a swap got in the way. */
static bool add_ledger(const struct ledger *other, struct tally *tally)
{
    uint64_t phase = atomic_load_explicit(&other->phase, memory_order_acquire);

    if (phase % SWAP_PHASES != SWAP_ALL_IN_SENT)
        add_batch(&other->open, other->shape, tally);
    if (is_sent_unmerged(other, phase % SWAP_PHASES, tally->balance.stamp))
        add_batch(&other->sent, other->shape, tally);
    return atomic_load_explicit(&other->phase, memory_order_acquire) == phase;
}

void peek_at_others(struct ledger *ledger, const struct ledger *const *others, size_t count,
                    struct tally *tally)
{
    /* A full barrier: of two workers that peek at once, one sees the other's counts and alarm. */
    atomic_fetch_add_explicit(&ledger->phase, 0, memory_order_seq_cst);
    counter_add(&ledger->peeks, 1);

    for (int try = 0; try < TRIES; try++) {
        uint64_t edition = book_edition(ledger->book);
        struct tally whole = *tally;
        bool is_whole = ledger_read_again(ledger, &whole) != BOOK_BUSY;

        for (size_t i = 0; is_whole && i < count; i++)
            is_whole = add_ledger(others[i], &whole);

        /* A batch that was merged after the account was read would be in neither. */
        if (is_whole && book_edition(ledger->book) == edition) {
            *tally = whole;
            return;
        }
    }
    counter_add(&ledger->busy_reads, 1);
}
