/* The control core's side of a ledger. */
#include "usage/ledger.h"

#define GROUP_DELTAS 32

/* All of an account's deltas go in under one write, since one stamp vouches for them all. */
static void merge_account(struct book *book, const struct delta *head, uint64_t stamp,
                          const struct merge_watcher *watcher)
{
    struct shape shape = book->shape;
    struct subject subject = {head->id, stored_name_text(delta_name(head, shape))};
    struct account *own = book_find(book, subject.id);
    uint32_t generation = own ? account_generation(own) : 0;
    bool is_new = !own;

    if (is_new)
        own = book_open(book, &subject);

    struct account *account = own ? own : book_find(book, BOOK_SHARED_ID);

    book_begin_write(book, account);
    /* The shared account takes nobody else's gauges: a rise there might never be undone. */
    if (own && shape.has_gauges)
        account_add_gauges(own, shape, delta_gauges(head, shape));
    if (shape.window_requests)
        account_advance(account, shape,
                        shape_last_step(shape, account_gauges(account, shape).count));
    for (const struct delta *delta = head; delta && delta->generation >= generation;
         delta = delta->earlier)
        account_add(account, shape, delta->step, delta->of);
    if (own)
        account_set_stamp(own, stamp);
    account_end_write(account);
    if (own && watcher)
        watcher->merged(watcher->context, own, is_new);
}

/* With many subjects, each step from a delta to its account misses the cache. A pass takes one step
 * for the whole group, so that the misses overlap. */
static void fetch_group(const struct book *book, const struct batch *batch, uint32_t first,
                        uint32_t end)
{
    for (uint32_t i = first; i < end; i++)
        __builtin_prefetch(batch_at(batch, i));
    for (uint32_t i = first; i < end; i++)
        roster_prefetch(&book->accounts, batch_at(batch, i)->id);
    for (uint32_t i = first; i < end; i++)
        roster_prefetch_chain(&book->accounts, batch_at(batch, i)->id);
    for (uint32_t i = first; i < end; i++)
        book_prefetch_write(book, batch_at(batch, i)->id);
}

nanos ledger_merge(struct ledger *ledger, struct book *book, const struct merge_watcher *watcher,
                   nanos now)
{
    /* Acquire: pairs with ledger_publish(). */
    if (!atomic_load_explicit(&ledger->is_pending, memory_order_acquire))
        return 0;

    const struct batch batch = ledger->sent;
    uint64_t stamp = book_begin_batch(book, batch.step);

    /* Relaxed: a worker needs it only once it has seen it in an account, which is a release. */
    atomic_store_explicit(&ledger->stamp, stamp, memory_order_relaxed);
    for (uint32_t i = 0; i < batch.count; i++) {
        const struct delta *delta = batch_at(&batch, i);

        if (i % GROUP_DELTAS == 0)
            fetch_group(book, &batch, i, MIN(i + GROUP_DELTAS, batch.count));
        if (delta->is_head)
            merge_account(book, delta, stamp, watcher);
    }
    book_end_edition(book);
    /* Release: whoever sees this sees every account above, and may reuse the batch. */
    atomic_store_explicit(&ledger->is_pending, false, memory_order_release);
    return now > batch.opened ? now - batch.opened : 0;
}
