/* The merged accounts of one family of profiles. Only book_read(), book_edition() and
 * book_is_full() are for workers; the rest belongs to the control core. */
#pragma once

#include "usage/account.h"

/* The account that newcomers share while there is no room for their own. It always exists. */
#define BOOK_SHARED_ID      1
#define BOOK_SHARED_SUBJECT ((struct subject){BOOK_SHARED_ID, TEXT("")})

struct book {
    nanos step_length;
    struct shape shape;
    _Atomic bool is_full;
    _Atomic uint32_t generation; /* the highest of any account */
    _Atomic uint64_t edition;    /* rises after any counts have changed */
    struct roster accounts;

    uint32_t capacity;
    uint64_t stamp; /* of the last batch */
    uint64_t step;  /* the latest that a batch has held */
    bool *marks;    /* by account: it has been written since marking began; or NULL */
};

enum book_result {
    BOOK_FOUND,
    BOOK_ABSENT,
    BOOK_BUSY, /* the control core was in the way for longer than a worker may wait */
};

/* An account closes once it has been idle for `window`, whichever way its own window slides.
 * book_uninit() is safe after a failure. */
bool book_init(struct book *book, struct shape shape, nanos window, uint32_t capacity);
void book_uninit(struct book *book);

/* Not counting the shared one. */
static inline uint32_t book_count(const struct book *book)
{
    return book->accounts.count - 1;
}

static inline uint64_t book_step_at(const struct book *book, nanos time)
{
    return time / book->step_length;
}

/* Relaxed: a stale answer only moves the moment at which newcomers start or stop sharing. */
static inline bool book_is_full(const struct book *book)
{
    return atomic_load_explicit(&book->is_full, memory_order_relaxed);
}

static inline struct account *book_at(const struct book *book, uint32_t number)
{
    return CONTAINER_OF(roster_at(&book->accounts, number), struct account, entry);
}

/* Acquire: what is read after it is at least as new as this edition. */
static inline uint64_t book_edition(const struct book *book)
{
    return atomic_load_explicit(&book->edition, memory_order_acquire);
}

static inline void book_end_edition(struct book *book)
{
    atomic_store_explicit(&book->edition, book_edition(book) + 1, memory_order_release);
}

/* For book_read(). */
enum book_result book_read_patiently(const struct book *book, uint64_t id, uint64_t step,
                                     struct balance *balance, struct history *history);

/* Reads the window that ends with `step`; `history` may be NULL. Unless the account is found, both
 * come back empty. */
static inline enum book_result book_read(const struct book *book, uint64_t id, uint64_t step,
                                         struct balance *balance, struct history *history)
{
    uint32_t number = roster_find(&book->accounts, id);

    if (LIKELY(roster_found(number) &&
               account_read(book_at(book, number), book->shape, id, step, balance, history)))
        return BOOK_FOUND;
    return book_read_patiently(book, id, step, balance, history);
}

/* NULL if there is none. */
struct account *book_find(const struct book *book, uint64_t id);

/* The window that ends at `time`. It is empty if `account` is NULL. */
struct balance book_balance(const struct book *book, const struct account *account, nanos time);

/* Adds to one column of an account, apart from any batch. A full book drops it. */
void book_add(struct book *book, const struct subject *subject, uint64_t step, size_t column,
              int64_t amount);

/* The same for a whole row, of an account that the book holds. */
void book_add_row(struct book *book, struct account *account, uint64_t step,
                  const uint64_t *amounts);

/* Returns the stamp for a batch whose latest step is `step`. */
uint64_t book_begin_batch(struct book *book, uint64_t step);

/* Makes an account for a subject that has none. NULL if the book is full. */
struct account *book_open(struct book *book, const struct subject *subject);

/* Starts fetching all that a write to the subject's account will touch, if it has one. */
void book_prefetch_write(const struct book *book, uint64_t id);

/* account_begin_write(), with a window of time moved up to the book's step. */
void book_begin_write(struct book *book, struct account *account);

/* Empties the subject's account, and voids what workers have counted for it but not had merged. */
void book_clear(struct book *book, const struct subject *subject, nanos now);

/* While writes are marked, no account is closed. False when memory is short. */
bool book_start_marking(struct book *book);
void book_stop_marking(struct book *book);

/* Closes accounts that have been idle for a window, a bounded number at a time. */
void book_expire(struct book *book, nanos now);
