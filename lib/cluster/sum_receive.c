#include "base/hash.h"
#include "cluster/sum.h"

/* One line of a report, and where it goes. */
struct posting {
    const struct peer *sender;
    const struct report_head *head;
    const struct report_line *line;
    nanos now;
    uint64_t step; /* the current one here */
    struct account *account;
    struct strip *subject;
    struct strip *heard;
};

/* Boxes' steps do not line up. A step of the sender's goes into the one here that holds its
 * earliest moment, so that it is forgotten early and never late. False if that is before this clock
 * began. */
static bool place(const struct posting *posting, uint64_t its_step, uint64_t *step)
{
    nanos length = posting->head->step_length;
    nanos began = MAX(its_step * length, posting->head->started);
    int64_t here = peer_time_here(posting->sender, began, posting->now);

    *step = MIN((uint64_t)here / length, posting->step);
    return here >= 0;
}

/* Adds to the account whatever the sender's totals for one step have moved by. */
static void post_row(struct sum *sum, const struct posting *posting, unsigned age)
{
    uint64_t its_step = posting->head->step - age;
    uint64_t *heard = strip_row(&sum->heard, posting->heard, its_step);
    struct usage change = {0};
    bool has_changed = false;
    uint64_t step;

    if (!heard)
        return;

    /* A step stays where it was first put, so that a correction finds it. 0 is for none yet. */
    uint64_t *placed = &heard[sum->width];

    if (!*placed && place(posting, its_step, &step))
        *placed = step + 1;
    if (!*placed || !window_holds(posting->step, *placed - 1))
        return;
    step = *placed - 1;

    uint64_t *foreign = strip_row(&sum->subjects, posting->subject, step);

    for (size_t column = 0; foreign && column < sum->width; column++) {
        unsigned measure = sum->measures[column];

        if (!(posting->head->measures & NUMBER_BIT(measure)))
            continue;

        uint64_t total = posting->line->amounts[age][measure];

        /* A release here may have cleared what a correction would take back. */
        change.of[column] = total >= heard[column] ? total - heard[column]
                                                   : -MIN(heard[column] - total, foreign[column]);
        foreign[column] += change.of[column];
        heard[column] = total;
        has_changed |= change.of[column] != 0;
    }
    if (has_changed)
        book_add_row(&sum->family->book, posting->account, step, change.of);
}

/* False if a table is full. */
static bool find_places(struct sum *sum, struct posting *posting)
{
    struct book *book = &sum->family->book;
    const struct report_line *line = posting->line;
    struct subject subject = policy_subject(sum->policy, &line->client, line->per);
    uint64_t heard_id = hash_mix(subject.id, posting->sender->run | 1) | SUBJECT_ID_BIT;

    posting->subject = strips_touch(&sum->subjects, subject.id, posting->step);
    posting->heard = strips_touch(&sum->heard, heard_id, posting->step);
    if (!posting->subject || !posting->heard)
        return false;
    posting->account = book_find(book, subject.id);
    if (posting->account)
        return true;
    posting->account = book_open(book, &subject);
    /* Only a write dates an account, and the line may hold nothing that is still in the window. */
    if (posting->account)
        book_add_row(book, posting->account, posting->step, (struct usage){0}.of);
    return posting->account != NULL;
}

static void post(struct sum *sum, struct posting *posting)
{
    if (!find_places(sum, posting)) {
        sum->lines_without_room++;
        return;
    }
    strip_follow(&sum->subjects, posting->subject, account_generation(posting->account));
    strip_follow(&sum->heard, posting->heard, posting->line->generation);
    for (unsigned ages = posting->line->ages; ages; ages &= ages - 1)
        post_row(sum, posting, (unsigned)__builtin_ctz(ages));
    sum_queue(sum, posting->subject);
    sum->lines_received++;
}

enum receipt sum_receive(struct sum *sum, const struct peer *sender, const struct report_head *head,
                         struct wire_reader lines, nanos now)
{
    struct wire_reader trial = lines;
    struct report_line line;
    struct posting posting = {sender, head, &line, now, .step = sum_step_at(sum, now)};

    if (head->per != sum->head.per || head->step_length != sum->head.step_length)
        return RECEIPT_MISMATCHED;
    while (trial.rest.length)
        report_read_line(&trial, head, &line);
    if (trial.is_bad)
        return RECEIPT_MALFORMED;
    while (lines.rest.length) {
        report_read_line(&lines, head, &line);
        post(sum, &posting);
    }
    return RECEIPT_TAKEN;
}

static void take_back_from(struct sum *sum, struct strip *subject)
{
    struct book *book = &sum->family->book;
    struct account *account = book_find(book, roster_id(&subject->entry));

    if (!account || account_generation(account) != subject->generation)
        return;
    for (uint64_t age = 0; age < WINDOW_STEPS && age <= subject->step; age++) {
        const uint64_t *foreign = strip_row(&sum->subjects, subject, subject->step - age);
        struct usage change = {0};
        uint64_t any = 0;

        for (size_t column = 0; column < sum->width; column++) {
            change.of[column] = -foreign[column];
            any |= foreign[column];
        }
        if (any)
            book_add_row(book, account, subject->step - age, change.of);
    }
}

void sum_take_back(struct sum *sum)
{
    const struct list *all = &sum->subjects.by_age;

    for (struct list *link = all->next; link != all; link = link->next)
        take_back_from(sum, CONTAINER_OF(link, struct strip, by_age));
}
