#include "usage/book.h"

#include <rte_pause.h>

#include "base/memory.h"

#define READ_ATTEMPTS 64   /* a few microseconds, where a write takes tens of nanoseconds */
#define EXPIRY_BUDGET 8192 /* keeps a merge short when a crowd leaves together */

/* Clearing needs an account to carry the new generation, even in a full book. */
#define CLEARING_RESERVE 1024

/* The shared account is also the head of the circular list of the others, oldest first. */
#define SHARED_NUMBER 0

bool book_init(struct book *book, struct shape shape, nanos window, uint32_t capacity)
{
    *book = (struct book){
        .step_length = MAX(window / WINDOW_STEPS, 1),
        .shape = shape,
        .capacity = capacity,
    };
    if (capacity >= ROSTER_END ||
        !roster_init(&book->accounts, 1 + capacity + CLEARING_RESERVE, account_size(shape)))
        return false;
    roster_insert(&book->accounts, BOOK_SHARED_ID);
    return true;
}

void book_uninit(struct book *book)
{
    book_stop_marking(book);
    roster_uninit(&book->accounts);
}

bool book_start_marking(struct book *book)
{
    if (!book->marks)
        book->marks = memory_reserve(book->accounts.capacity, MEMORY_ANY_NODE, MEMORY_ON_DEMAND);
    return book->marks != NULL;
}

void book_stop_marking(struct book *book)
{
    memory_release(book->marks);
    book->marks = NULL;
}

/* One word can be read whole at any time. If not even the account can be made out, it may have been
 * cleared, so assume the latest; relaxed, as that guards no other data. */
static uint32_t generation_in_mid_write(const struct book *book, uint32_t number, uint64_t id)
{
    if (roster_found(number)) {
        uint32_t generation = account_generation(book_at(book, number));

        if (roster_id(&book_at(book, number)->entry) == id)
            return generation;
    }
    return atomic_load_explicit(&book->generation, memory_order_relaxed);
}

OUT_OF_LINE enum book_result book_read_patiently(const struct book *book, uint64_t id,
                                                 uint64_t step, struct balance *balance,
                                                 struct history *history)
{
    uint32_t number = roster_find(&book->accounts, id);

    for (int i = 0; i < READ_ATTEMPTS && number != ROSTER_ABSENT; i++) {
        if (roster_found(number) &&
            account_read(book_at(book, number), book->shape, id, step, balance, history))
            return BOOK_FOUND;
        rte_pause();
        number = roster_find(&book->accounts, id);
    }
    *balance = (struct balance){0};
    if (history)
        *history = (struct history){0};
    if (number == ROSTER_ABSENT)
        return BOOK_ABSENT;
    balance->generation = generation_in_mid_write(book, number, id);
    return BOOK_BUSY;
}

struct account *book_find(const struct book *book, uint64_t id)
{
    uint32_t number = roster_find(&book->accounts, id);

    return roster_found(number) ? book_at(book, number) : NULL;
}

struct balance book_balance(const struct book *book, const struct account *account, nanos time)
{
    struct balance balance = {0};
    uint64_t step = book_step_at(book, time);

    if (account && book->shape.window_requests)
        step = window_holds(step, account_touched(account, book->shape)) ? account_step(account)
                                                                         : INT64_MAX;
    if (account)
        account_balance(account, book->shape, step, &balance);
    return balance;
}

/* Returns the account's own number. */
static uint32_t unlink_account(struct book *book, const struct account *account)
{
    uint32_t number = book_at(book, account->older)->newer;

    book_at(book, account->older)->newer = account->newer;
    book_at(book, account->newer)->older = account->older;
    return number;
}

static void link_as_newest(struct book *book, uint32_t number)
{
    struct account *head = book_at(book, SHARED_NUMBER);
    struct account *account = book_at(book, number);

    account->older = head->older;
    account->newer = SHARED_NUMBER;
    book_at(book, head->older)->newer = number;
    head->older = number;
}

static void announce_fullness(struct book *book)
{
    bool is_full = book_count(book) >= book->capacity;

    /* Even a store that changes nothing would take the line from every worker's cache. */
    if (is_full != book_is_full(book))
        atomic_store_explicit(&book->is_full, is_full, memory_order_relaxed);
}

/* False if the oldest is not idle. One with requests under way goes to the back instead. */
static bool expire_oldest(struct book *book, uint64_t step)
{
    uint32_t number = book_at(book, SHARED_NUMBER)->newer;
    struct account *account = book_at(book, number);

    if (number == SHARED_NUMBER || book->marks ||
        window_holds(step, account_touched(account, book->shape)))
        return false;
    if (book->shape.has_gauges && account_gauges(account, book->shape).level > 0) {
        book->step = MAX(book->step, step);
        book_begin_write(book, account);
    } else {
        roster_remove(&book->accounts, unlink_account(book, account));
        account_begin_write(account);
        account_reset(account, book->shape);
    }
    account_end_write(account);
    book_end_edition(book);
    return true;
}

void book_expire(struct book *book, nanos now)
{
    uint64_t step = book_step_at(book, now);

    for (int budget = EXPIRY_BUDGET; budget && expire_oldest(book, step);)
        budget--;
    announce_fullness(book);
}

static struct account *open_within(struct book *book, const struct subject *subject, uint32_t most)
{
    if (book_count(book) >= most)
        expire_oldest(book, book->step);
    if (book_count(book) >= most)
        return NULL;

    uint32_t number = roster_insert(&book->accounts, subject->id);

    stored_name_set(account_name(book_at(book, number), book->shape), subject->name);
    link_as_newest(book, number);
    announce_fullness(book);
    return book_at(book, number);
}

struct account *book_open(struct book *book, const struct subject *subject)
{
    return open_within(book, subject, book->capacity);
}

uint64_t book_begin_batch(struct book *book, uint64_t step)
{
    book->step = MAX(book->step, step);
    return ++book->stamp;
}

void book_prefetch_write(const struct book *book, uint64_t id)
{
    const struct account *account = book_find(book, id);

    if (!account)
        return;
    account_prefetch_write(account, book->shape, book->step);
    if (account_step(account) != book->step) {
        prefetch_for_write(book_at(book, account->older));
        prefetch_for_write(book_at(book, account->newer));
    }
}

void book_begin_write(struct book *book, struct account *account)
{
    bool is_behind = account_touched(account, book->shape) != book->step;

    /* The book's step never falls, so moving to the end once a step keeps the list in order. */
    if (is_behind && account != book_at(book, SHARED_NUMBER))
        link_as_newest(book, unlink_account(book, account));
    if (UNLIKELY(book->marks))
        book->marks[(size_t)((char *)account - book->accounts.entries) /
                    book->accounts.entry_size] = true;
    account_begin_write(account);
    if (is_behind && book->shape.has_gauges)
        account_set_touched(account, book->shape, book->step);
    if (is_behind && !book->shape.window_requests)
        account_advance(account, book->shape, book->step);
}

void book_add_row(struct book *book, struct account *account, uint64_t step,
                  const uint64_t *amounts)
{
    book->step = MAX(book->step, step);
    book_begin_write(book, account);
    account_add(account, book->shape, step, amounts);
    account_end_write(account);
    book_end_edition(book);
}

void book_add(struct book *book, const struct subject *subject, uint64_t step, size_t column,
              int64_t amount)
{
    struct account *account = book_find(book, subject->id);
    struct usage usage = {0};

    book->step = MAX(book->step, step);
    if (!account)
        account = book_open(book, subject);
    if (!account)
        return;
    usage.of[column] = (uint64_t)amount;
    book_add_row(book, account, step, usage.of);
}

void book_clear(struct book *book, const struct subject *subject, nanos now)
{
    uint32_t generation = atomic_load_explicit(&book->generation, memory_order_relaxed) + 1;
    struct account *account = book_find(book, subject->id);

    book->step = MAX(book->step, book_step_at(book, now));
    if (!account)
        account = open_within(book, subject, book->capacity + CLEARING_RESERVE);
    if (!account)
        return;
    atomic_store_explicit(&book->generation, generation, memory_order_relaxed);
    book_begin_write(book, account);
    account_clear(account, book->shape, generation);
    account_end_write(account);
    book_end_edition(book);
}
