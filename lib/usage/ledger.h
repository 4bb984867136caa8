/* One worker's side of a book: a ring of two batches, one open for counting and one sent to the
 * control core. They swap when the sent one has been merged, so a slow merge delays nobody. */
#pragma once

#include "base/counter.h"
#include "usage/batch.h"
#include "usage/book.h"

#define LEDGER_UNSTAMPED UINT64_MAX

struct ledger {
    /* The worker's own. */
    const struct book *book;
    struct batch open;
    uint32_t capacity; /* of each batch */
    uint64_t step;
    nanos step_end;
    struct counter book_full;  /* requests of newcomers that drew on the shared account */
    struct counter batch_full; /* the same, for want of a delta */
    struct counter uncounted;  /* requests of known subjects that found no delta free */
    struct counter busy_reads; /* requests that were judged on this worker's share alone */

    /* Changes hands once a merge. */
    _Alignas(CACHE_LINE) struct batch sent;
    _Atomic bool is_pending; /* `sent` waits for the control core, or is being merged */
    _Atomic uint64_t stamp;  /* which the accounts that hold `sent` have reached */
};

/* A subject's usage as one worker sees it, and where to add to it. It lasts until the next
 * ledger_count() or ledger_publish(). */
struct tally {
    struct usage usage;
    bool is_marked; /* by this worker, and the control core may not have acted yet */
    bool is_shared; /* there is no room for the subject, so this is the newcomers' account */

    struct subject subject;
    struct delta *delta;
    uint32_t generation;
    uint16_t slot;
};

/* `capacity` is a power of two, from 8 to BATCH_MAX_CAPACITY. ledger_uninit() is safe after a
 * failure. */
bool ledger_init(struct ledger *ledger, const struct book *book, uint32_t capacity, int node);
void ledger_uninit(struct ledger *ledger);

/* The merged usage and this worker's unmerged share, with nothing missed or counted twice. If `now`
 * goes back, the window stays where it is. */
void ledger_look(struct ledger *ledger, const struct subject *subject, nanos now,
                 struct tally *tally);

/* The same, step by step. The current step ends at `ledger->step_end`. */
void ledger_history(const struct ledger *ledger, const struct tally *tally,
                    struct history *history);

/* Adds to the tally's account, and marks it if there is a `cause`. The shared one takes no mark. */
void ledger_count(struct ledger *ledger, const struct tally *tally, const struct usage *usage,
                  const void *cause, nanos now);

void ledger_publish(struct ledger *ledger);

/* Called before the account is written, so a worker that no longer sees its own mark sees what the
 * handler did. */
struct mark_handler {
    void (*handle)(void *context, const struct subject *subject, const struct mark *mark);
    void *context;
};

/* For the control core: takes in the sent batch, if there is one. Returns how long its oldest count
 * had waited, or 0. */
nanos ledger_merge(struct ledger *ledger, struct book *book, const struct mark_handler *handler,
                   nanos now);
