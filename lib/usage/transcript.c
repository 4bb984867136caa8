#include "usage/transcript.h"

#define SLICE 1024

/* One step's usage, in the columns of the new book. */
static struct usage recast(const struct transcript *transcript, const struct usage *old)
{
    struct usage usage = {0};

    for (size_t column = 0; column < transcript->to->shape.width; column++) {
        if (transcript->sources[column] != TRANSCRIPT_NO_SOURCE)
            usage.of[column] = old->of[transcript->sources[column]];
    }
    return usage;
}

/* The new step in which an old one began. */
static uint64_t step_of_time(const struct transcript *transcript, uint64_t old_step)
{
    return book_step_at(transcript->to, old_step * transcript->from->step_length);
}

/* Adds a run of requests to a window of them, each with an equal part of `usage`. Returns the count
 * after it. */
static uint64_t append_run(struct account *account, struct shape shape, uint64_t count,
                           const struct usage *usage)
{
    uint64_t length = usage->of[COLUMN_REQUESTS];
    uint64_t end = count + length;

    account_advance(account, shape, shape_last_step(shape, end));
    for (uint64_t first = end - MIN(length, shape.window_requests); first < end;) {
        uint64_t step = shape_step_of(shape, first);
        uint64_t next = MIN(howmany((step + 1) * shape.window_requests, WINDOW_STEPS), end);
        struct usage part;

        for (size_t column = 0; column < shape.width; column++)
            part.of[column] =
                (uint64_t)((unsigned __int128)usage->of[column] * (next - first) / length);
        account_add(account, shape, step, part.of);
        first = next;
    }
    return end;
}

/* `last` is the step with which the old window ends. Returns the count of requests, for the gauges.
 * A window of requests says nothing of when they came, so a window of time takes none of them. */
static uint64_t copy_steps(const struct transcript *transcript, const struct account *original,
                           const struct balance *balance, uint64_t last, struct account *copy)
{
    const struct shape from = transcript->from->shape;
    const struct shape to = transcript->to->shape;
    bool is_same_kind = from.window_requests == to.window_requests;
    uint64_t count = is_same_kind ? balance->gauges.count : 0;
    struct history history;

    account_read_history(original, from, last, &history);
    account_advance(copy, to,
                    to.window_requests ? shape_last_step(to, count) : transcript->to->step);
    for (unsigned age = WINDOW_STEPS; age-- > 0;) {
        if (!(balance->occupied & 1U << age))
            continue;

        struct usage usage = recast(transcript, &history.by_age[age]);

        if (is_same_kind)
            account_add(copy, to,
                        to.window_requests ? last - age : step_of_time(transcript, last - age),
                        usage.of);
        else if (to.window_requests)
            count = append_run(copy, to, count, &usage);
    }
    return count;
}

static void copy_gauges(const struct transcript *transcript, const struct account *original,
                        struct gauges gauges, struct account *copy)
{
    const struct shape to = transcript->to->shape;
    uint64_t touched = step_of_time(transcript, account_touched(original, transcript->from->shape));

    account_add_gauges(copy, to, &gauges);
    /* A window of requests is emptied by silence, which began before now. */
    account_set_touched(copy, to, to.window_requests ? touched : transcript->to->step);
}

static void copy_account(const struct transcript *transcript, uint32_t number, nanos now)
{
    const struct book *from = transcript->from;
    struct book *to = transcript->to;
    const struct account *original = book_at(from, number);
    struct subject subject = {roster_id(&original->entry),
                              stored_name_text(account_name(original, from->shape))};

    if (!subject.id)
        return;

    struct balance balance = book_balance(from, original, now);
    struct account *copy = book_find(to, subject.id);

    balance.gauges.level = transcript->keeps_level ? balance.gauges.level : 0;
    if (!copy && (balance.occupied || balance.gauges.level || balance.generation))
        copy = book_open(to, &subject);
    if (!copy)
        return;

    uint64_t last = from->shape.window_requests ? account_step(original) : book_step_at(from, now);

    book_begin_write(to, copy);
    account_reset(copy, to->shape);
    account_clear(copy, to->shape, balance.generation);
    balance.gauges.count = copy_steps(transcript, original, &balance, last, copy);
    if (to->shape.has_gauges)
        copy_gauges(transcript, original, balance.gauges, copy);
    account_end_write(copy);
}

static void keep_up(const struct transcript *transcript, nanos now)
{
    struct book *to = transcript->to;

    to->step = MAX(to->step, book_step_at(to, now));
    to->generation = transcript->from->generation;
}

bool transcript_advance(struct transcript *transcript, nanos now)
{
    struct book *from = transcript->from;
    uint32_t end = MIN(transcript->cursor + SLICE, from->accounts.extent);

    /* With no memory for marks, all is left for the finish. */
    if (!book_start_marking(from))
        return false;
    keep_up(transcript, now);
    for (; transcript->cursor < end; transcript->cursor++)
        copy_account(transcript, transcript->cursor, now);
    return end < from->accounts.extent;
}

void transcript_finish(struct transcript *transcript, nanos now)
{
    const struct book *from = transcript->from;

    keep_up(transcript, now);
    for (uint32_t number = 0; number < from->accounts.extent; number++) {
        if (number >= transcript->cursor || !from->marks || from->marks[number])
            copy_account(transcript, number, now);
    }
}
