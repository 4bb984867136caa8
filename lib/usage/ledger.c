/* The worker's side. The control core's is in merge.c. */
#include "usage/ledger.h"

#include "base/memory.h"

static bool batch_init(struct batch *batch, uint32_t capacity, int node)
{
    batch->slot_mask = 2 * capacity - 1;
    batch->deltas = memory_reserve(capacity * sizeof *batch->deltas, node, memory_use_on(node));
    batch->slots = memory_reserve(2 * sizeof *batch->slots * capacity, node, memory_use_on(node));
    return batch->deltas && batch->slots;
}

static void batch_uninit(struct batch *batch)
{
    memory_release(batch->slots);
    memory_release(batch->deltas);
}

bool ledger_init(struct ledger *ledger, const struct book *book, uint32_t capacity, int node)
{
    *ledger = (struct ledger){.book = book, .capacity = capacity};
    return batch_init(&ledger->open, capacity, node) && batch_init(&ledger->sent, capacity, node);
}

void ledger_uninit(struct ledger *ledger)
{
    batch_uninit(&ledger->sent);
    batch_uninit(&ledger->open);
}

/* Adds an account's deltas in one batch, from the newest back to the first that no longer counts.
 */
static inline void add_deltas(const struct delta *delta, uint64_t step, struct tally *tally,
                              struct history *history)
{
    if (delta && delta->mark.cause && delta->generation >= tally->generation)
        tally->is_marked = true;
    for (; delta && delta->generation >= tally->generation && window_holds(step, delta->step);
         delta = delta->earlier) {
        usage_add(&tally->usage, &delta->usage);
        if (history)
            history_add(history, step, delta->step, &delta->usage);
    }
}

/* The order of the three shared reads matters. If the batch is seen to be merged, the account that
 * is read next holds it. If the account holds it, the stamp that is read next says so. */
static inline __attribute__((always_inline)) enum book_result
gather(const struct ledger *ledger, struct tally *tally, struct history *history)
{
    uint64_t id = tally->subject.id;
    bool is_pending = atomic_load_explicit(&ledger->is_pending, memory_order_acquire);
    struct balance balance;
    enum book_result result = book_read(ledger->book, id, ledger->step, &balance, history);

    tally->usage = balance.usage;
    tally->generation = balance.generation;
    if (is_pending && balance.stamp < atomic_load_explicit(&ledger->stamp, memory_order_relaxed))
        add_deltas(batch_find(&ledger->sent, id, &tally->slot), ledger->step, tally, history);
    tally->delta = batch_find(&ledger->open, id, &tally->slot);
    add_deltas(tally->delta, ledger->step, tally, history);
    return result;
}

/* Newcomers leave the last quarter of a batch to known subjects, so a flood of fresh names cannot
 * stop those from being counted. */
static bool is_crowded_out(const struct ledger *ledger, const struct tally *tally)
{
    return usage_is_zero(&tally->usage) && !tally->delta &&
           ledger->open.count >= ledger->capacity / 4 * 3;
}

static __attribute__((noinline)) void share(const struct ledger *ledger, struct tally *tally,
                                            struct counter *reason)
{
    counter_add(reason, 1);
    tally->is_shared = true;
    tally->subject = (struct subject){BOOK_SHARED_ID, TEXT("")};
    gather(ledger, tally, NULL);
}

void ledger_look(struct ledger *ledger, const struct subject *subject, nanos now,
                 struct tally *tally)
{
    /* Read first, or the subject that took the last account could be mistaken for a newcomer. */
    bool book_was_full = book_is_full(ledger->book);

    if (UNLIKELY(now >= ledger->step_end)) {
        ledger->step = book_step_at(ledger->book, now);
        ledger->step_end = (ledger->step + 1) * ledger->book->step_length;
    }
    tally->subject = *subject;
    tally->is_marked = false;
    tally->is_shared = false;

    enum book_result result = gather(ledger, tally, NULL);

    if (LIKELY(result == BOOK_FOUND))
        return;
    if (result == BOOK_BUSY)
        counter_add(&ledger->busy_reads, 1);
    else if (book_was_full)
        share(ledger, tally, &ledger->book_full);
    else if (is_crowded_out(ledger, tally))
        share(ledger, tally, &ledger->batch_full);
}

void ledger_history(const struct ledger *ledger, const struct tally *tally, struct history *history)
{
    struct tally again = {.subject = tally->subject};

    gather(ledger, &again, history);
}

static struct delta *append_delta(struct ledger *ledger, const struct tally *tally, nanos now)
{
    struct batch *batch = &ledger->open;
    struct delta *earlier = tally->delta;
    struct delta *delta = &batch->deltas[batch->count];

    if (!batch->count)
        batch->opened = now;
    batch->slots[tally->slot] = (uint16_t)batch->count++;
    delta->id = tally->subject.id;
    delta->step = ledger->step;
    delta->usage = (struct usage){0};
    delta->mark = (struct mark){0};
    delta->earlier = earlier;
    delta->generation = tally->generation;
    delta->slot = tally->slot;
    delta->is_newest = true;
    stored_name_set(&delta->name, tally->subject.name);
    if (earlier) {
        earlier->is_newest = false;
        if (earlier->generation >= tally->generation)
            delta->mark = earlier->mark;
    }
    return delta;
}

/* In a full batch an account's last delta has to serve. Counting into an older step only forgets
 * early; once it is void or has left the window, it can start afresh. */
static struct delta *reuse_delta(const struct ledger *ledger, const struct tally *tally)
{
    struct delta *delta = tally->delta;
    bool is_void = delta->generation < tally->generation;

    if (is_void) {
        delta->generation = tally->generation;
        delta->mark = (struct mark){0};
    }
    if (is_void || !window_holds(ledger->step, delta->step)) {
        delta->step = ledger->step;
        delta->usage = (struct usage){0};
        delta->earlier = NULL;
    }
    return delta;
}

static struct delta *start_delta(struct ledger *ledger, const struct tally *tally, nanos now)
{
    /* The very last delta is kept for the shared account. */
    if (ledger->open.count + !tally->is_shared < ledger->capacity)
        return append_delta(ledger, tally, now);
    return tally->delta ? reuse_delta(ledger, tally) : NULL;
}

void ledger_count(struct ledger *ledger, const struct tally *tally, const struct usage *usage,
                  const void *cause, nanos now)
{
    struct delta *delta = tally->delta;

    if (!delta || delta->step != ledger->step || delta->generation < tally->generation)
        delta = start_delta(ledger, tally, now);
    if (UNLIKELY(!delta)) {
        counter_add(&ledger->uncounted, 1);
        return;
    }
    usage_add(&delta->usage, usage);
    if (UNLIKELY(cause) && !tally->is_shared)
        delta->mark = (struct mark){now, cause};
}

void ledger_publish(struct ledger *ledger)
{
    /* Acquire: the control core has finished reading the batch that is about to be reused. */
    if (!ledger->open.count || atomic_load_explicit(&ledger->is_pending, memory_order_acquire))
        return;

    struct batch merged = ledger->sent;

    ledger->sent = ledger->open;
    ledger->sent.step = ledger->step;
    ledger->open = merged;
    ledger->open.count = 0;
    atomic_store_explicit(&ledger->stamp, LEDGER_UNSTAMPED, memory_order_relaxed);
    /* Release: hands over the batch and the line above. */
    atomic_store_explicit(&ledger->is_pending, true, memory_order_release);
}
