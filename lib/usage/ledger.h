/* One worker's side of a book: a ring of two batches, one open for counting and one sent to the
 * control core. They swap when the sent one has been merged, so a slow merge delays nobody. */
#pragma once

#include "base/counter.h"
#include "base/memory.h"
#include "usage/batch.h"
#include "usage/book.h"

#define LEDGER_UNSTAMPED UINT64_MAX

/* Where the unmerged counts are. A worker may lose its core in the middle of a swap, so those who
 * peek must be able to find them at any point. */
enum swap_phase {
    SWAP_NONE,
    SWAP_ALL_IN_OPEN,
    SWAP_ALL_IN_SENT,
    SWAP_PHASES,
};

struct ledger {
    /* The worker's own. */
    const struct book *book;
    struct shape shape;
    struct batch open;
    uint32_t capacity; /* of each batch */
    uint64_t step;     /* of time */
    nanos step_end;
    struct counter book_full;  /* requests of newcomers that drew on the shared account */
    struct counter batch_full; /* the same, for want of a delta */
    struct counter uncounted;  /* requests of known subjects that found no delta free */
    struct counter busy_reads; /* requests that were judged on this worker's share alone */
    struct counter peeks;      /* requests that were judged on every worker's */
    uint64_t open_alarms;
    _Atomic uint64_t phase; /* only rises; an enum swap_phase, modulo their count */

    /* Read by every other worker for every request, and so seldom written: see peek.h. */
    _Alignas(CACHE_LINE) _Atomic uint64_t alarms;

    /* Changes hands once a merge. */
    _Alignas(CACHE_LINE) struct batch sent;
    _Atomic bool is_pending; /* `sent` waits for the control core, or is being merged */
    _Atomic uint64_t stamp;  /* which the accounts that hold `sent` have reached */
};

/* A subject's usage as one worker sees it, and where to add to it. It lasts until the ledger counts
 * for another subject, or is published. */
struct tally {
    struct subject subject;
    struct delta *head;
    uint64_t step; /* with which the window ends */
    uint16_t slot;
    bool is_shared; /* there is no room for the subject, so this is the newcomers' account */
    struct balance balance;
};

/* `capacity` is a power of two, from 8 to BATCH_MAX_CAPACITY. ledger_uninit() is safe after a
 * failure. */
bool ledger_init(struct ledger *ledger, const struct book *book, uint32_t capacity, int node,
                 enum memory_use use);
void ledger_uninit(struct ledger *ledger);

/* The merged usage and this worker's unmerged share, with nothing missed or counted twice. If `now`
 * goes back, the window stays where it is. A window of requests ends with the last that counted. */
enum book_result ledger_find(struct ledger *ledger, const struct subject *subject, nanos now,
                             struct tally *tally);

/* Starts fetching what ledger_find() reads first. */
static inline void ledger_prefetch(const struct ledger *ledger, uint64_t id)
{
    roster_prefetch(&ledger->book->accounts, id);
    prefetch_for_write(&ledger->open.slots[id & ledger->open.slot_mask]);
    __builtin_prefetch(&ledger->sent.slots[id & ledger->open.slot_mask]);
}

/* The backdrop of a head in the open batch, if the two are all of a balance in the current step;
 * else NULL. */
static inline const struct backdrop *ledger_backdrop(const struct ledger *ledger,
                                                     const struct delta *head)
{
    const struct backdrop *backdrop = delta_backdrop(head, ledger->shape);
    bool holds = head->has_backdrop && head->step == ledger->step &&
                 backdrop->edition == book_edition(ledger->book);

    return holds ? backdrop : NULL;
}

/* The subject's head in the open batch, while the current step lasts; else NULL. */
static inline struct delta *ledger_head(const struct ledger *ledger, uint64_t id, nanos now)
{
    uint16_t slot;

    return now < ledger->step_end ? batch_find(&ledger->open, id, &slot) : NULL;
}

/* The same as ledger_find(), but a newcomer for whom there is no room gets the shared account. */
void ledger_look(struct ledger *ledger, const struct subject *subject, nanos now,
                 struct tally *tally);

/* Reads a tally afresh, with the stamp of its account. */
enum book_result ledger_read_again(const struct ledger *ledger, struct tally *tally);

/* Moves a window of requests on to take in one more. Only `requests` and `cost` lose what it pushes
 * out: the other columns tell of ends, and the new request has none yet. */
void ledger_make_way(const struct ledger *ledger, struct tally *tally);

/* The tally, step by step. The current step of time ends at `ledger->step_end`. */
void ledger_history(const struct ledger *ledger, const struct tally *tally,
                    struct history *history);

/* For ledger_row(). */
uint64_t *ledger_start_row(struct ledger *ledger, struct tally *tally, uint64_t step, nanos now);

/* Where to add amounts for `step`, which the tally's window holds. NULL if the batch is full. */
static inline uint64_t *ledger_row(struct ledger *ledger, struct tally *tally, uint64_t step,
                                   nanos now)
{
    struct delta *head = tally->head;

    if (LIKELY(head && head->step == step && head->generation >= tally->balance.generation))
        return head->of;
    return ledger_start_row(ledger, tally, step, now);
}

/* Once ledger_row() has given a row, in a shape that has gauges. */
static inline void ledger_add_gauges(const struct ledger *ledger, const struct tally *tally,
                                     struct gauges more)
{
    gauges_add(delta_gauges(tally->head, ledger->shape), &more);
}

/* The delta that a subject is being counted into at `now`, if it is of this generation; else NULL.
 * It spares reading the account: if that has been cleared since, the merge finds the delta void.
 * `hint` is any delta that this ledger has given, or NULL. */
static inline struct delta *ledger_open_delta(const struct ledger *ledger, uint64_t id,
                                              uint32_t generation, struct delta *hint, nanos now)
{
    uint16_t slot;
    bool is_found = batch_holds(&ledger->open, hint) && hint->id == id && hint->is_head;
    struct delta *head = LIKELY(is_found) ? hint : batch_find(&ledger->open, id, &slot);
    bool is_current = head && head->step == ledger->step && now < ledger->step_end &&
                      !ledger->shape.window_requests;

    return is_current && head->generation == generation ? head : NULL;
}

void ledger_publish(struct ledger *ledger);

/* Is shown each account that a merge has written. */
struct merge_watcher {
    void (*merged)(void *context, const struct account *account, bool is_new);
    void *context;
};

/* For the control core: takes in the sent batch, if there is one. Returns how long its oldest count
 * had waited, or 0. `watcher` may be NULL. */
nanos ledger_merge(struct ledger *ledger, struct book *book, const struct merge_watcher *watcher,
                   nanos now);
