/* The control core's side of a ledger. */
#include "usage/ledger.h"

#define PREFETCH_DISTANCE 8

/* All of an account's deltas go in under one write, since one stamp vouches for them all. */
static void merge_account(struct book *book, const struct delta *newest, uint64_t stamp,
                          const struct mark_handler *handler)
{
    struct subject subject = {newest->id, stored_name_text(&newest->name)};
    struct account *account = book_find(book, subject.id);
    uint32_t generation = account ? account_generation(account) : 0;

    if (newest->generation < generation)
        return;
    if (newest->mark.cause)
        handler->handle(handler->context, &subject, &newest->mark);
    if (!account)
        account = book_open(book, &subject);

    bool is_own = account != NULL;

    if (!is_own)
        account = book_find(book, BOOK_SHARED_ID);
    book_begin_write(book, account);
    for (const struct delta *delta = newest; delta && delta->generation >= generation;
         delta = delta->earlier)
        account_add(account, delta->step, &delta->usage);
    if (is_own)
        account_set_stamp(account, stamp);
    account_end_write(account);
}

nanos ledger_merge(struct ledger *ledger, struct book *book, const struct mark_handler *handler,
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
        if (i + PREFETCH_DISTANCE < batch.count)
            roster_prefetch(&book->accounts, batch.deltas[i + PREFETCH_DISTANCE].id);
        if (batch.deltas[i].is_newest)
            merge_account(book, &batch.deltas[i], stamp, handler);
    }
    /* Release: whoever sees this sees every account above, and may reuse the batch. */
    atomic_store_explicit(&ledger->is_pending, false, memory_order_release);
    return now > batch.opened ? now - batch.opened : 0;
}
