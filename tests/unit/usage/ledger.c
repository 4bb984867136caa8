#include "usage/ledger.h"
#include "base/memory.h"
#include "base/random.h"
#include "harness.h"

#define WORKERS  3
#define STEP     (100 * MILLISECOND)
#define WINDOW   (WINDOW_STEPS * STEP)
#define SUBJECTS 5
#define ROUNDS   3000

static struct book book;
static struct ledger ledgers[WORKERS];
static nanos now;

static void open_books(uint32_t accounts, uint32_t deltas)
{
    REQUIRE(book_init(&book, (struct shape){.width = LEAST_COLUMNS}, WINDOW, accounts));
    for (int i = 0; i < WORKERS; i++)
        REQUIRE(ledger_init(&ledgers[i], &book, deltas, MEMORY_ANY_NODE, MEMORY_ON_DEMAND));
    now = 0;
}

static void close_books(void)
{
    for (int i = 0; i < WORKERS; i++)
        ledger_uninit(&ledgers[i]);
    book_uninit(&book);
}

/* All fall in one slot of a batch. */
static struct subject subject(uint64_t number)
{
    return (struct subject){SUBJECT_ID_BIT | number << 16, TEXT("name")};
}

static struct tally look(int worker, uint64_t number)
{
    struct subject wanted = subject(number);
    struct tally tally;

    ledger_look(&ledgers[worker], &wanted, now, &tally);
    return tally;
}

static uint64_t cost_seen(int worker, uint64_t number)
{
    return look(worker, number).balance.usage.of[COLUMN_COST];
}

static void count(int worker, uint64_t number, uint64_t cost)
{
    struct tally tally = look(worker, number);
    uint64_t *row = ledger_row(&ledgers[worker], &tally, tally.step, now);

    if (row)
        columns_add(row, (uint64_t[]){1, cost}, LEAST_COLUMNS);
}

static void merge(int worker)
{
    ledger_merge(&ledgers[worker], &book, NULL, now);
    book_expire(&book, now);
}

static void flush(int worker)
{
    merge(worker);
    ledger_publish(&ledgers[worker]);
    merge(worker);
}

static void clear(uint64_t number)
{
    struct subject cleared = subject(number);

    book_clear(&book, &cleared, now);
}

/* The plain model: every request ever counted, and how far it has travelled. */
static struct event {
    nanos time;
    uint64_t subject;
    uint64_t cost;
    int worker;
    enum {
        IN_OPEN,
        IN_SENT,
        IN_BOOK
    } place;
} events[ROUNDS];
static size_t event_count;

static size_t model_move(int worker, unsigned from, unsigned to)
{
    size_t moved = 0;

    for (size_t i = 0; i < event_count; i++) {
        if (events[i].worker == worker && events[i].place == from) {
            events[i].place = to;
            moved++;
        }
    }
    return moved;
}

static uint64_t model_cost(int worker, uint64_t number, nanos from, nanos before)
{
    uint64_t cost = 0;

    for (const struct event *event = events; event < events + event_count; event++) {
        if (event->subject == number && event->time >= from && event->time < before &&
            (event->worker == worker || event->place == IN_BOOK))
            cost += event->cost;
    }
    return cost;
}

static nanos ago(nanos time, nanos length)
{
    return time > length ? time - length : 0;
}

static void compare_with_model(int worker, uint64_t number, uint64_t age)
{
    struct tally tally = look(worker, number);
    uint64_t cost = tally.balance.usage.of[COLUMN_COST];
    nanos step_end = now / STEP * STEP + STEP;
    struct history history;

    REQUIRE(cost <= model_cost(worker, number, ago(now + 1, WINDOW), NEVER)); /* never late */
    REQUIRE(cost == model_cost(worker, number, ago(step_end, WINDOW), NEVER));
    ledger_history(&ledgers[worker], &tally, &history);
    REQUIRE(history.by_age[age].of[COLUMN_COST] ==
            model_cost(worker, number, ago(step_end, (age + 1) * STEP), ago(step_end, age * STEP)));
}

static void take_a_random_turn(struct random *random, int worker, uint64_t number, unsigned merging)
{
    uint64_t choice = random_below(random, 100);

    if (choice < merging) {
        merge(worker);
        model_move(worker, IN_SENT, IN_BOOK);
    } else if (choice < 40) {
        ledger_publish(&ledgers[worker]);
        if (!model_move(worker, IN_SENT, IN_SENT))
            model_move(worker, IN_OPEN, IN_SENT);
    } else if (choice < 41) {
        clear(number);
        for (size_t i = 0; i < event_count; i++)
            events[i].cost *= events[i].subject != number;
    } else if (choice < 60) {
        now += random_below(random, random_below(random, 50) ? STEP : 2 * WINDOW);
    } else {
        events[event_count] = (struct event){now, number, 1 + random_below(random, 9), worker, 0};
        count(worker, number, events[event_count++].cost);
    }
}

TEST(ledger, agrees_with_a_list_of_timestamps_however_merges_interleave)
{
    for (uint64_t seed = 0; seed < 12; seed++) {
        struct random random = {seed};
        unsigned merging = seed % 2 ? 25 : 1; /* a brisk control core, or one that stalls */

        open_books(SUBJECTS, 2048);
        event_count = 0;
        for (int round = 0; round < ROUNDS; round++) {
            int worker = (int)random_below(&random, 1 + seed % WORKERS);
            uint64_t number = random_below(&random, SUBJECTS - 1);

            take_a_random_turn(&random, worker, number, merging);
            compare_with_model(worker, random_below(&random, SUBJECTS - 1),
                               random_below(&random, WINDOW_STEPS));
        }
        CHECK(event_count > ROUNDS / 4);
        close_books();
    }
}

static void look_in_mid_merge(void *context, const struct account *account, bool is_new)
{
    unsigned *merged = context;

    CHECK(account && is_new);
    CHECK_EQUAL(cost_seen(1, 1), 3);
    CHECK_EQUAL(cost_seen(1, 2), (*merged)++ ? 4 : 0);
    CHECK_EQUAL(cost_seen(0, 1), 3);
    CHECK_EQUAL(cost_seen(0, 2), 4);
}

TEST(ledger, a_subject_that_keeps_coming_sees_each_merge_and_clearing_at_once)
{
    open_books(16, 16);
    count(0, 1, 100);
    flush(0);
    for (int i = 0; i < 3; i++)
        count(0, 1, 1);
    CHECK(look(0, 1).head->has_backdrop);
    CHECK_EQUAL(cost_seen(0, 1), 103);
    count(1, 1, 20);
    flush(1);
    CHECK_EQUAL(cost_seen(0, 1), 123);
    clear(1);
    CHECK_EQUAL(cost_seen(0, 1), 0);
    close_books();
}

TEST(ledger, a_half_merged_batch_is_neither_missed_nor_counted_twice)
{
    unsigned merged = 0;

    open_books(8, 8);
    count(0, 1, 3);
    count(0, 2, 4);
    ledger_publish(&ledgers[0]);
    ledger_merge(&ledgers[0], &book, &(struct merge_watcher){look_in_mid_merge, &merged}, now);
    CHECK_EQUAL(merged, 2);
    close_books();
}

TEST(ledger, an_account_in_mid_write_leaves_a_worker_its_own_share)
{
    open_books(8, 8);
    count(1, 1, 100);
    flush(1);
    count(0, 1, 2);
    clear(2); /* somebody else's release voids nothing here */
    account_begin_write(book_find(&book, subject(1).id));
    count(0, 1, 3);
    CHECK_EQUAL(cost_seen(0, 1), 5);
    CHECK_EQUAL(counter_read(&ledgers[0].busy_reads), 2);
    account_end_write(book_find(&book, subject(1).id));
    CHECK_EQUAL(cost_seen(0, 1), 105);
    close_books();
}

TEST(ledger, an_account_expires_when_its_window_empties_and_no_sooner)
{
    open_books(8, 8);
    count(0, 1, 1);
    count(0, 2, 1);
    flush(0);
    now = 5 * STEP;
    count(0, 1, 1);
    flush(0);
    now = WINDOW - 1;
    merge(0);
    CHECK_EQUAL(book_count(&book), 2);
    now = WINDOW;
    merge(0);
    CHECK(book_find(&book, subject(1).id) && !book_find(&book, subject(2).id));
    now = WINDOW + 5 * STEP;
    merge(0);
    CHECK_EQUAL(book_count(&book), 0);
    close_books();
}

TEST(ledger, counts_that_find_the_book_full_go_to_the_shared_account)
{
    open_books(2, 16);
    for (uint64_t number = 1; number <= 4; number++)
        count(0, number, number);
    flush(0);
    CHECK_EQUAL(cost_seen(1, 2), 2);
    CHECK(look(1, 9).is_shared);
    CHECK_EQUAL(cost_seen(1, 9), 3 + 4);
    now += WINDOW;
    merge(0);
    CHECK(!look(1, 9).is_shared);
    close_books();
}

TEST(ledger, newcomers_cannot_crowd_a_known_subject_out_of_a_batch)
{
    open_books(1000, 16);
    count(0, 1, 10);
    flush(0);
    for (uint64_t number = 100; number < 200; number++)
        count(0, number, 1);
    count(0, 1, 10);
    CHECK_EQUAL(counter_read(&ledgers[0].batch_full), 88);
    CHECK_EQUAL(cost_seen(0, 1), 20);
    CHECK_EQUAL(cost_seen(0, 100), 1);
    CHECK_EQUAL(cost_seen(0, 999), 88);
    close_books();
}

TEST(ledger, a_full_batch_undercounts_and_never_overcounts)
{
    open_books(1000, 8);
    count(0, 2, 7);
    flush(0);
    for (int i = 0; i < 10; i++, now += STEP)
        count(0, 1, 1);
    CHECK_EQUAL(cost_seen(0, 1), 10);
    count(0, 2, 1);
    CHECK_EQUAL(cost_seen(0, 2), 7);
    CHECK_EQUAL(counter_read(&ledgers[0].uncounted), 1);
    clear(1);
    count(0, 1, 2);
    CHECK_EQUAL(cost_seen(0, 1), 2);
    now += WINDOW;
    count(0, 1, 3);
    CHECK_EQUAL(cost_seen(0, 1), 3);
    flush(0);
    CHECK_EQUAL(cost_seen(1, 1), 3);
    close_books();
}

TEST(ledger, a_vast_total_does_not_wrap_round_to_nothing)
{
    open_books(8, 8);
    for (int i = 0; i < 8; i++) {
        count(0, 1, 1ULL << 61);
        flush(0);
    }
    CHECK(cost_seen(0, 1) >= 1ULL << 62);
    now += WINDOW;
    CHECK_EQUAL(cost_seen(0, 1), 0);
    close_books();
}

TEST(ledger, a_stale_slot_stays_empty_when_its_mark_comes_round)
{
    const uint64_t other_slot = 3;
    uint16_t slot;

    open_books(8, 8);
    count(0, 1, 5);
    flush(0);
    count(0, 1, 5);
    flush(0);

    /* The first batch is open again, and another subject takes the delta that the slot names. */
    struct subject other = {SUBJECT_ID_BIT | other_slot, TEXT("other")};
    struct tally tally;

    ledgers[0].open.mark -= BATCH_MAX_CAPACITY;
    ledger_look(&ledgers[0], &other, now, &tally);
    REQUIRE(ledger_row(&ledgers[0], &tally, tally.step, now));
    CHECK(!batch_find(&ledgers[0].open, subject(1).id, &slot));
    CHECK_EQUAL(slot, 0);
    close_books();
}

TEST(ledger, a_hint_leads_to_the_open_head_of_its_subject_or_to_nothing)
{
    open_books(8, 8);
    count(0, 1, 5);

    struct delta *first = look(0, 1).head;
    uint64_t id = subject(1).id;

    CHECK(ledger_open_delta(&ledgers[0], id, 0, first, now) == first);
    now += STEP;
    count(0, 1, 5);
    CHECK(ledger_open_delta(&ledgers[0], id, 0, first, now) == look(0, 1).head);

    struct delta *second = look(0, 1).head;

    flush(0);
    CHECK(!ledger_open_delta(&ledgers[0], id, 0, second, now));
    count(0, 2, 5);
    flush(0);
    count(0, 2, 5);
    CHECK(look(0, 2).head == first);
    CHECK(!ledger_open_delta(&ledgers[0], id, 0, first, now));
    close_books();
}
