/* A sum's life, and which subjects matter. See sum_send.c and sum_receive.c for the traffic. */
#include "cluster/sum.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "policy/oversight.h"

#define SUMMED_NUMBERS (NUMBER_BIT(REPORT_MEASURES) - 1)

/* If every box has less than its even part of a limit, so has the site. Starting at half of that
 * leaves the rest for the time that a report takes. */
#define HEADROOM 2

bool sum_is_possible(const struct policy *policy, const struct family *family)
{
    const struct config_profile *template = family->template;
    const struct terms *terms = policy_terms(policy, template);

    /* `cost / clients` would set the site's cost against one box's clients. */
    for (size_t i = 0; i < template->rule_count; i++) {
        uint64_t used = terms->rules[i].when->numbers_used;

        if (used & NUMBER_BIT(RULE_CLIENTS) && used & SUMMED_NUMBERS)
            return false;
    }
    return !template->window.requests && family->numbers_used & SUMMED_NUMBERS;
}

static uint64_t measures_of(const struct family *family)
{
    return (family->numbers_used & SUMMED_NUMBERS) | NUMBER_BIT(RULE_REQUESTS) |
           NUMBER_BIT(RULE_COST);
}

struct sum *sum_create(const struct family *family, uint32_t capacity, nanos started)
{
    struct sum *sum = calloc(1, sizeof *sum);

    if (!sum)
        return NULL;
    sum->head = (struct report_head){
        .per = family->template->per,
        .step_length = family->book.step_length,
        .measures = measures_of(family),
        .started = started,
    };
    snprintf(sum->head.profile, sizeof sum->head.profile, "%s", family->template->name);
    for (uint64_t measures = sum->head.measures; measures; measures &= measures - 1)
        sum->measures[sum->width++] = (uint8_t)__builtin_ctzll(measures);
    list_init(&sum->waiting);
    list_init(&sum->sending);
    if (strips_init(&sum->subjects, 2 * sum->width, capacity) &&
        strips_init(&sum->heard, sum->width + 1, 4 * capacity))
        return sum;
    sum_destroy(sum);
    return NULL;
}

void sum_destroy(struct sum *sum)
{
    strips_uninit(&sum->heard);
    strips_uninit(&sum->subjects);
    free(sum);
}

bool sum_fits(const struct sum *sum, const struct family *family)
{
    return sum->head.per == family->template->per &&
           sum->head.step_length == family->book.step_length &&
           sum->head.measures == measures_of(family);
}

uint64_t sum_step_at(const struct sum *sum, nanos now)
{
    return MAX(sum->family->book.step, book_step_at(&sum->family->book, now));
}

/* The account holds what neighbours have reported, so once one box speaks, all do. */
bool sum_matters(const struct sum *sum, const struct account *account)
{
    for (size_t column = 0; column < sum->width; column++) {
        if ((double)account_word(account, column) > sum->floors[column])
            return true;
    }
    return false;
}

void sum_queue(struct sum *sum, struct strip *subject)
{
    if (!list_is_linked(&subject->due))
        list_append(&sum->waiting, &subject->due);
}

/* One that has stopped mattering may have done so by a correction, which neighbours need. */
static void on_merged(void *context, const struct account *account, bool is_new)
{
    struct sum *sum = context;
    uint64_t id = roster_id(&account->entry);
    struct strip *subject = strips_find(&sum->subjects, id);

    (void)is_new;
    if (id != BOOK_SHARED_ID && sum->has_neighbours && sum_matters(sum, account)) {
        subject = strips_touch(&sum->subjects, id, sum->family->book.step);
        sum->lines_without_room += !subject;
    }
    if (subject)
        sum_queue(sum, subject);
}

void sum_attend(struct sum *sum, struct policy *policy, struct family *family)
{
    sum->policy = policy;
    sum->family = family;
    sum->watcher = (struct merge_watcher){on_merged, sum};
    family->watcher = &sum->watcher;
}

void sum_leave(struct sum *sum)
{
    sum->family->watcher = NULL;
    sum->family = NULL;
}

/* `limits` is by enum rule_number. A rule that names no least amount could hold for anybody. */
static void lower_limits(const struct terms *terms, size_t rule_count, double *limits)
{
    uint32_t concerned = 0;
    uint32_t unbounded = terms->unguarded_rules;

    for (size_t i = 0; i < rule_count; i++) {
        if (terms->rules[i].when->numbers_used & SUMMED_NUMBERS)
            concerned |= 1U << i;
    }
    for (size_t i = 0; i < terms->guard_count; i++) {
        const struct terms_guard *guard = &terms->guards[i];

        if (guard->number < REPORT_MEASURES)
            limits[guard->number] = fmin(limits[guard->number], guard->above);
        else
            unbounded |= guard->rule_bit;
    }
    if (concerned & unbounded)
        limits[RULE_REQUESTS] = -1;
}

/* By the strictest tier, since an account does not say which is its client's. */
static void find_floors(struct sum *sum, size_t boxes)
{
    const struct config *config = policy_config(sum->policy);
    double limits[REPORT_MEASURES];

    for (size_t i = 0; i < REPORT_MEASURES; i++)
        limits[i] = INFINITY;
    for (size_t i = 0; i < config->profile_count; i++) {
        const struct config_profile *profile = &config->profiles[i];

        if (profile->family == sum->family->template->index)
            lower_limits(policy_terms(sum->policy, profile), profile->rule_count, limits);
    }
    for (size_t column = 0; column < sum->width; column++) {
        unsigned measure = sum->measures[column];
        bool is_time = measure == RULE_DURATION || measure == RULE_CPU;
        double unit = is_time ? (double)SECOND / MICROSECOND : 1;

        sum->floors[column] = limits[measure] * unit / (double)(HEADROOM * boxes);
    }
}

void sum_begin_round(struct sum *sum, size_t neighbours, nanos now)
{
    sum->has_neighbours = neighbours > 0;
    find_floors(sum, neighbours + 1);
    strips_expire(&sum->subjects, sum_step_at(sum, now));
    strips_expire(&sum->heard, sum_step_at(sum, now));
    list_append_all(&sum->sending, &sum->waiting);
}
