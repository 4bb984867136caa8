#include "cluster/sum.h"
#include "policy/subject.h"

void sum_begin_resend(struct sum *sum)
{
    sum->resend_cursor = 1; /* past the shared account */
}

static void resend_next(struct sum *sum, uint64_t step)
{
    const struct book *book = &sum->family->book;

    if (sum->resend_cursor >= book->accounts.extent) {
        sum->resend_cursor = 0;
        return;
    }

    const struct account *account = book_at(book, sum->resend_cursor++);
    uint64_t id = roster_id(&account->entry);

    if (!id)
        return;

    struct strip *subject = sum_matters(sum, account) ? strips_touch(&sum->subjects, id, step)
                                                      : strips_find(&sum->subjects, id);

    if (!subject)
        return;
    subject->is_owed_whole = true;
    list_remove(&subject->due);
    list_append(&sum->sending, &subject->due);
}

/* Puts this box's own part of a step in `amounts`. True if neighbours are to hear of it. */
static bool find_own(const struct sum *sum, struct strip *subject, uint64_t step,
                     const struct usage *total, bool matters, uint64_t *amounts)
{
    const uint64_t *foreign = strip_row(&sum->subjects, subject, step);
    const uint64_t *reported = foreign + sum->width;
    bool is_news = false;

    for (size_t column = 0; column < sum->width; column++) {
        uint64_t all = total->of[column];
        uint64_t own = MIN(all - MIN(foreign[column], all), REPORT_MOST_AMOUNT);

        is_news |= own < reported[column] || (matters && own > reported[column]) ||
                   (subject->is_owed_whole && reported[column]);
        amounts[sum->measures[column]] = own;
    }
    return is_news;
}

static void note_as_reported(const struct sum *sum, struct strip *subject,
                             const struct report_line *line)
{
    for (unsigned ages = line->ages; ages; ages &= ages - 1) {
        unsigned age = (unsigned)__builtin_ctz(ages);
        uint64_t *reported = strip_row(&sum->subjects, subject, sum->head.step - age) + sum->width;

        for (size_t column = 0; column < sum->width; column++)
            reported[column] = line->amounts[age][sum->measures[column]];
    }
    subject->is_owed_whole = false;
}

/* A client stands in for the tenant or account that it lacks, and only its id tells which it is. */
static void name_line(const struct sum *sum, const struct account *account,
                      struct report_line *line)
{
    subject_to_client(stored_name_text(account_name(account, sum->family->book.shape)),
                      &line->client);

    uint64_t as_client = policy_subject(sum->policy, &line->client, PER_CLIENT).id;

    line->per = as_client == roster_id(&account->entry) ? PER_CLIENT : sum->head.per;
}

/* False if there is nothing to tell. */
static bool fill_line(struct sum *sum, struct strip *subject, struct report_line *line)
{
    const struct book *book = &sum->family->book;
    const struct account *account = book_find(book, roster_id(&subject->entry));
    uint64_t step = sum->head.step;
    unsigned steps = (unsigned)MIN(step + 1, WINDOW_STEPS);
    struct history history;

    if (!account)
        return false;

    bool matters = sum_matters(sum, account);

    account_read_history(account, book->shape, step, &history);
    line->generation = account_generation(account);
    line->ages = 0;
    strip_follow(&sum->subjects, subject, line->generation);
    for (unsigned age = 0; age < steps; age++) {
        if (find_own(sum, subject, step - age, &history.by_age[age], matters, line->amounts[age]))
            line->ages |= 1U << age;
    }
    if (!line->ages)
        return false;
    /* Empty steps too: a reload may have moved counts out of one that neighbours have heard of. */
    if (subject->is_owed_whole)
        line->ages = (uint16_t)((1U << steps) - 1);
    note_as_reported(sum, subject, line);
    strips_touch(&sum->subjects, roster_id(&subject->entry), step);
    name_line(sum, account, line);
    return true;
}

/* False if the outlet is full. The loss then shows as a gap, and neighbours ask for a resend. */
static bool send_message(struct sum *sum, struct peers *peers, const struct outlet *outlet,
                         nanos now, size_t *budget)
{
    char bytes[WIRE_MAX_BYTES];
    struct writer message = WRITER_ON(bytes);
    uint64_t lines_before = sum->lines_sent;
    struct report_line line;

    peers_add_head(peers, &message, MESSAGE_USAGE, now);
    report_add_head(&message, &sum->head);
    for (; *budget && message.length + REPORT_LINE_BYTES <= sizeof bytes; --*budget) {
        struct list *due = list_shift(&sum->sending);

        if (!due && !sum->resend_cursor)
            break;
        if (!due) {
            resend_next(sum, sum->head.step);
        } else if (fill_line(sum, CONTAINER_OF(due, struct strip, due), &line)) {
            report_add_line(&message, &sum->head, &line);
            sum->lines_sent++;
        }
    }
    return sum->lines_sent == lines_before || peers_send(peers, outlet, &message);
}

void sum_send(struct sum *sum, struct peers *peers, const struct outlet *outlet, nanos now,
              size_t *budget)
{
    sum->head.step = sum_step_at(sum, now);
    while (*budget && (!list_is_empty(&sum->sending) || sum->resend_cursor)) {
        if (!send_message(sum, peers, outlet, now, budget))
            *budget = 0;
    }
}
