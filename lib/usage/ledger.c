/* The worker's side. The control core's is in merge.c. */
#include "usage/ledger.h"

static bool batch_init(struct batch *batch, const struct ledger *ledger, int node,
                       enum memory_use use)
{
    batch->delta_size = (uint32_t)delta_size(ledger->shape);
    batch->slot_mask = 2 * ledger->capacity - 1;
    batch->deltas = memory_reserve((size_t)ledger->capacity * batch->delta_size, node, use);
    batch->slots = memory_reserve(2 * sizeof *batch->slots * ledger->capacity, node, use);
    return batch->deltas && batch->slots;
}

static void batch_uninit(struct batch *batch)
{
    memory_release(batch->slots);
    memory_release(batch->deltas);
}

bool ledger_init(struct ledger *ledger, const struct book *book, uint32_t capacity, int node,
                 enum memory_use use)
{
    *ledger = (struct ledger){.book = book, .shape = book->shape, .capacity = capacity};
    return batch_init(&ledger->open, ledger, node, use) &&
           batch_init(&ledger->sent, ledger, node, use);
}

void ledger_uninit(struct ledger *ledger)
{
    batch_uninit(&ledger->sent);
    batch_uninit(&ledger->open);
}

/* Adds a chain, from its head back to the first delta that no longer counts. */
static inline void add_chain(const struct delta *delta, struct shape shape, struct tally *tally,
                             struct history *history)
{
    struct balance *balance = &tally->balance;

    if (delta && shape.has_gauges)
        gauges_add(&balance->gauges, delta_gauges(delta, shape));
    for (; delta && delta->generation >= balance->generation &&
           window_holds(tally->step, delta->step);
         delta = delta->earlier) {
        unsigned age = window_age(tally->step, delta->step);

        columns_add(balance->usage.of, delta->of, shape.width);
        balance->occupied |= 1U << age;
        if (history)
            columns_add(history->by_age[age].of, delta->of, shape.width);
    }
}

/* The order of the three shared reads matters. If the batch is seen to be merged, the account that
 * is read next holds it. If the account holds it, the stamp that is read next says so. The tally
 * has its head already. */
static inline __attribute__((always_inline)) enum book_result
gather(const struct ledger *ledger, struct tally *tally, struct history *history)
{
    uint16_t sent_slot;
    uint64_t id = tally->subject.id;
    struct shape shape = ledger->shape;
    bool is_pending = atomic_load_explicit(&ledger->is_pending, memory_order_acquire);
    enum book_result result = book_read(ledger->book, id, tally->step, &tally->balance, history);

    if (is_pending &&
        tally->balance.stamp < atomic_load_explicit(&ledger->stamp, memory_order_relaxed))
        add_chain(batch_find(&ledger->sent, id, &sent_slot), shape, tally, history);
    add_chain(tally->head, shape, tally, history);
    return result;
}

static OUT_OF_LINE enum book_result gather_again(const struct ledger *ledger, struct tally *tally,
                                                 struct history *history)
{
    tally->head = batch_find(&ledger->open, tally->subject.id, &tally->slot);
    return gather(ledger, tally, history);
}

enum book_result ledger_read_again(const struct ledger *ledger, struct tally *tally)
{
    return gather_again(ledger, tally, NULL);
}

/* Where such a window ends is in the account itself. The first read is of a window that is too far
 * on to hold anything, so it walks no chain. */
static OUT_OF_LINE enum book_result gather_by_requests(const struct ledger *ledger,
                                                       struct tally *tally)
{
    tally->step = INT64_MAX;
    gather_again(ledger, tally, NULL);
    tally->step = shape_last_step(ledger->shape, tally->balance.gauges.count);
    return gather_again(ledger, tally, NULL);
}

static void keep_backdrop(struct delta *head, struct shape shape, uint64_t edition,
                          const struct balance *balance)
{
    struct backdrop *backdrop = delta_backdrop(head, shape);

    head->has_backdrop = true;
    backdrop->edition = edition;
    backdrop->occupied = balance->occupied;
    for (size_t i = 0; i < shape.width; i++)
        backdrop->of[i] = balance->usage.of[i] - head->of[i];
    if (!shape.has_gauges)
        return;

    const struct gauges *own = delta_gauges(head, shape);

    *backdrop_gauges(backdrop, shape) =
        (struct gauges){balance->gauges.level - own->level, balance->gauges.count - own->count,
                        balance->gauges.moment};
}

static inline void use_backdrop(const struct delta *head, struct shape shape,
                                struct balance *balance)
{
    const struct backdrop *backdrop = delta_backdrop(head, shape);

    balance->generation = head->generation;
    balance->occupied = backdrop->occupied;
    balance->usage.of[COLUMN_REQUESTS] = backdrop->of[COLUMN_REQUESTS] + head->of[COLUMN_REQUESTS];
    balance->usage.of[COLUMN_COST] = backdrop->of[COLUMN_COST] + head->of[COLUMN_COST];
    for (size_t i = LEAST_COLUMNS; i < shape.width; i++)
        balance->usage.of[i] = backdrop->of[i] + head->of[i];
    if (shape.has_gauges) {
        balance->gauges = *backdrop_gauges(backdrop, shape);
        gauges_add(&balance->gauges, delta_gauges(head, shape));
    }
}

static OUT_OF_LINE enum book_result gather_and_keep(const struct ledger *ledger,
                                                    struct tally *tally)
{
    uint64_t edition = book_edition(ledger->book);
    enum book_result result = gather(ledger, tally, NULL);
    struct delta *head = tally->head;

    if (result == BOOK_FOUND && head && head->step == tally->step &&
        head->generation == tally->balance.generation)
        keep_backdrop(head, ledger->shape, edition, &tally->balance);
    return result;
}

enum book_result ledger_find(struct ledger *ledger, const struct subject *subject, nanos now,
                             struct tally *tally)
{
    struct subject who = *subject;
    struct shape shape = ledger->shape;
    uint16_t slot;

    if (UNLIKELY(now >= ledger->step_end)) {
        ledger->step = book_step_at(ledger->book, now);
        ledger->step_end = (ledger->step + 1) * ledger->book->step_length;
    }

    /* All is read before the tally is written, which the compiler must take to change anything. */
    struct delta *head = batch_find(&ledger->open, who.id, &slot);
    uint64_t step = ledger->step;
    bool has_backdrop = head && ledger_backdrop(ledger, head);

    tally->subject = who;
    tally->head = head;
    tally->step = step;
    tally->slot = slot;
    tally->is_shared = who.id == BOOK_SHARED_ID;
    if (UNLIKELY(!has_backdrop))
        return shape.window_requests ? gather_by_requests(ledger, tally)
                                     : gather_and_keep(ledger, tally);
    use_backdrop(head, shape, &tally->balance);
    return BOOK_FOUND;
}

/* Newcomers leave the last quarter of a batch to known subjects, so a flood of fresh names cannot
 * stop those from being counted. */
static bool is_crowded_out(const struct ledger *ledger, const struct tally *tally)
{
    return !tally->balance.occupied && !tally->head &&
           ledger->open.count >= ledger->capacity / 4 * 3;
}

static OUT_OF_LINE void share(struct ledger *ledger, nanos now, struct tally *tally,
                              struct counter *reason)
{
    counter_add(reason, 1);
    ledger_find(ledger, &BOOK_SHARED_SUBJECT, now, tally);
}

void ledger_look(struct ledger *ledger, const struct subject *subject, nanos now,
                 struct tally *tally)
{
    /* Read first, or the subject that took the last account could be mistaken for a newcomer. */
    bool book_was_full = book_is_full(ledger->book);
    enum book_result result = ledger_find(ledger, subject, now, tally);

    if (LIKELY(result == BOOK_FOUND))
        return;
    if (result == BOOK_BUSY)
        counter_add(&ledger->busy_reads, 1);
    else if (book_was_full)
        share(ledger, now, tally, &ledger->book_full);
    else if (is_crowded_out(ledger, tally))
        share(ledger, now, tally, &ledger->batch_full);
}

OUT_OF_LINE void ledger_make_way(const struct ledger *ledger, struct tally *tally)
{
    struct tally next = {
        .subject = tally->subject,
        .step = shape_step_of(ledger->shape, tally->balance.gauges.count),
    };

    if (next.step == tally->step)
        return;
    gather_again(ledger, &next, NULL);
    tally->step = next.step;
    tally->balance.usage.of[COLUMN_REQUESTS] = next.balance.usage.of[COLUMN_REQUESTS];
    tally->balance.usage.of[COLUMN_COST] = next.balance.usage.of[COLUMN_COST];
}

void ledger_history(const struct ledger *ledger, const struct tally *tally, struct history *history)
{
    struct tally again = {.subject = tally->subject, .step = tally->step};

    gather_again(ledger, &again, history);
}

static void start_afresh(struct delta *delta, const struct ledger *ledger,
                         const struct tally *tally, uint64_t step, struct delta *earlier)
{
    delta->step = step;
    delta->generation = tally->balance.generation;
    delta->earlier = earlier;
    delta->has_backdrop = false;
    delta->of[COLUMN_REQUESTS] = delta->of[COLUMN_COST] = 0;
    for (size_t i = LEAST_COLUMNS; i < ledger->shape.width; i++)
        delta->of[i] = 0;
}

/* It is no part of the batch until enter_delta(). */
static struct delta *take_delta(struct batch *batch, const struct tally *tally, nanos now)
{
    struct delta *delta = batch_at(batch, batch->count);
    const char *next = (const char *)delta + batch->delta_size;

    /* The control core read these last, so they have to be taken back from its cache. */
    prefetch_for_write(next);
    prefetch_for_write(next + CACHE_LINE);
    if (!batch->count)
        batch->opened = now;
    delta->id = tally->subject.id;
    delta->slot = tally->slot;
    delta->is_head = false;
    return delta;
}

/* Returns its number. Release, as is the store that then leads to it: for workers that peek. */
static uint16_t enter_delta(struct batch *batch)
{
    uint32_t number = batch->count;

    __atomic_store_n(&batch->count, number + 1, __ATOMIC_RELEASE);
    return (uint16_t)number;
}

static struct delta *add_head(struct ledger *ledger, struct tally *tally, uint64_t step, nanos now)
{
    struct shape shape = ledger->shape;
    struct delta *earlier = tally->head;
    struct delta *head = take_delta(&ledger->open, tally, now);

    start_afresh(head, ledger, tally, step, earlier);
    head->is_head = true;
    stored_name_set(delta_name(head, shape), tally->subject.name);
    if (shape.has_gauges)
        *delta_gauges(head, shape) = earlier ? *delta_gauges(earlier, shape) : (struct gauges){0};
    if (earlier)
        earlier->is_head = false;

    uint16_t number = enter_delta(&ledger->open);

    __atomic_store_n(&ledger->open.slots[tally->slot], number ^ ledger->open.mark,
                     __ATOMIC_RELEASE);
    return tally->head = head;
}

/* For a step before the head's. NULL if that needs a delta, and none is free. */
static struct delta *find_or_insert(struct ledger *ledger, const struct tally *tally, uint64_t step,
                                    bool has_room, nanos now)
{
    struct delta *later = tally->head;

    for (struct delta *next; (next = later->earlier) &&
                             next->generation >= tally->balance.generation && next->step >= step;)
        later = next;
    if (later->step == step)
        return later;
    if (!has_room)
        return NULL;

    struct delta *delta = take_delta(&ledger->open, tally, now);

    start_afresh(delta, ledger, tally, step, later->earlier);
    enter_delta(&ledger->open);
    __atomic_store_n(&later->earlier, delta, __ATOMIC_RELEASE);
    return delta;
}

OUT_OF_LINE uint64_t *ledger_start_row(struct ledger *ledger, struct tally *tally, uint64_t step,
                                       nanos now)
{
    /* The very last delta is kept for the shared account. */
    bool has_room = ledger->open.count + !tally->is_shared < ledger->capacity;
    struct delta *delta = tally->head;
    bool is_void = delta && delta->generation < tally->balance.generation;

    if (delta)
        delta->has_backdrop = false;

    /* In a full batch the head has to serve. Counting into an older step only forgets early; once
     * the head is void or has left the window, it can start afresh. */
    if (delta && !is_void && step < delta->step)
        delta = find_or_insert(ledger, tally, step, has_room, now);
    else if (has_room)
        delta = add_head(ledger, tally, step, now);
    else if (delta && (is_void || !window_holds(tally->step, delta->step)))
        start_afresh(delta, ledger, tally, step, NULL);
    if (delta)
        return delta->of;
    counter_add(&ledger->uncounted, 1);
    return NULL;
}

/* Only those of the open batch are left. */
static void drop_merged_alarms(struct ledger *ledger)
{
    if (atomic_load_explicit(&ledger->alarms, memory_order_relaxed) != ledger->open_alarms)
        atomic_store_explicit(&ledger->alarms, ledger->open_alarms, memory_order_release);
    ledger->open_alarms = 0;
}

/* Acquire and release, so that no store moves into another phase. It comes once a merge. */
static void enter_next_phase(struct ledger *ledger)
{
    atomic_fetch_add_explicit(&ledger->phase, 1, memory_order_acq_rel);
}

void ledger_publish(struct ledger *ledger)
{
    /* Acquire: the control core has finished reading the batch that is about to be reused. */
    if (atomic_load_explicit(&ledger->is_pending, memory_order_acquire))
        return;
    drop_merged_alarms(ledger);
    if (!ledger->open.count)
        return;

    struct batch merged = ledger->sent;

    enter_next_phase(ledger);
    ledger->sent = ledger->open;
    ledger->sent.step = ledger->step;
    atomic_store_explicit(&ledger->stamp, LEDGER_UNSTAMPED, memory_order_relaxed);
    enter_next_phase(ledger);
    ledger->open = merged;
    ledger->open.count = 0;
    ledger->open.mark += BATCH_MAX_CAPACITY;
    /* Release: hands over the batch and its stamp. */
    atomic_store_explicit(&ledger->is_pending, true, memory_order_release);
    enter_next_phase(ledger);
}
