#include "policy/family.h"

#include <math.h>

#include "policy/memos.h"

/* Sums are divided by this, not multiplied by its inverse, so that one which comes to exactly the
 * limit is not above it. */
#define MICROSECONDS_A_SECOND 1e6

enum {
    GAP_TOTAL, /* after `sums_end` */
    GAP_COUNT,
    GAP_COLUMNS,
};

_Static_assert(RULE_CLIENTS + 1 + GAP_COLUMNS == MOST_COLUMNS, "every measure has room");

static void make_marks(struct family *family)
{
    const struct config_profile *template = family->template;
    uint64_t mark = memo_mark(template->window.requests, template->name);

    family->members_mark = memo_mark(mark ^ template->window.time, "");
    for (size_t i = 0; i < template->rule_count; i++)
        family->rule_marks[i] =
            memo_mark(memo_mark(mark, template->rules[i].text), template->rules[i].then_text);
}

bool family_init(struct family *family, const struct config_profile *template, size_t number,
                 uint32_t capacity)
{
    uint64_t used = template->terms->numbers_used;

    *family = (struct family){
        .template = template,
        .number = number,
        .numbers_used = used,
        .is_plain = !(used & ~FAMILY_PLAIN_NUMBERS),
        .counts_ends = used & ~(FAMILY_PLAIN_NUMBERS | NUMBER_BIT(RULE_CLIENTS)),
        .sums_end = LEAST_COLUMNS,
    };
    make_marks(family);
    family->needs_end = family->counts_ends || family_uses(family, RULE_COST);
    for (unsigned sum = RULE_COST + 1; sum <= RULE_CLIENTS; sum++) {
        if (!family_uses(family, sum))
            continue;
        family->clients_column = sum == RULE_CLIENTS ? family->sums_end : 0;
        family->number_columns[sum] = family->sums_end;
        family->column_numbers[family->sums_end++] = sum;
    }

    struct shape shape = {
        .width = family->sums_end + (family_uses(family, RULE_GAP) ? GAP_COLUMNS : 0),
        .has_gauges = template->window.requests || family_uses(family, RULE_GAP) ||
                      family_uses(family, RULE_CONCURRENT),
        .window_requests = template->window.requests,
    };

    return book_init(&family->book, shape, template->window.time, capacity);
}

/* False for the first request in a window. One that overlaps the last has a gap of 0. */
static bool find_gap(const struct balance *balance, nanos now, uint64_t *microseconds)
{
    nanos last = balance->gauges.moment;

    *microseconds = last & MOMENT_ENDED && now > last ? (now - last + 1) / MICROSECOND : 0;
    return last && balance->usage.of[COLUMN_REQUESTS];
}

static double mean_gap(const struct family *family, const struct balance *balance,
                       bool with_request, nanos now)
{
    uint64_t columns[MOST_COLUMNS];
    const uint64_t *gaps = &columns[family->sums_end];

    memcpy(columns, balance->usage.of, sizeof columns);
    if (with_request)
        family_add_gap(family, balance, now, columns);
    /* The one request that is left may have had a gap, but to one that the window has lost. */
    if (!gaps[GAP_COUNT] || columns[COLUMN_REQUESTS] + with_request < 2)
        return INFINITY;
    return (double)gaps[GAP_TOTAL] / (double)gaps[GAP_COUNT] / MICROSECONDS_A_SECOND;
}

void family_further_numbers(const struct family *family, const struct balance *balance,
                            uint32_t weight, nanos now, double *numbers)
{
    for (size_t column = LEAST_COLUMNS; column < family->sums_end; column++) {
        unsigned number = family->column_numbers[column];
        double sum = (double)(int64_t)balance->usage.of[column];

        numbers[number] =
            number == RULE_DURATION || number == RULE_CPU ? sum / MICROSECONDS_A_SECOND : sum;
    }
    if (family_uses(family, RULE_CONCURRENT))
        numbers[RULE_CONCURRENT] = (double)(MAX(balance->gauges.level, 0) + (weight != 0));
    if (family_uses(family, RULE_GAP))
        numbers[RULE_GAP] = mean_gap(family, balance, weight != 0, now);
}

OUT_OF_LINE void family_add_gap(const struct family *family, const struct balance *balance,
                                nanos now, uint64_t *row)
{
    uint64_t gap;

    if (!find_gap(balance, now, &gap))
        return;
    row[family->sums_end + GAP_TOTAL] += gap;
    row[family->sums_end + GAP_COUNT]++;
}

void family_add_amounts(const struct family *family, const struct amounts *amounts, uint64_t *row)
{
    for (uint64_t left = amounts->numbers & family->numbers_used; left; left &= left - 1) {
        size_t number = (size_t)__builtin_ctzll(left);

        row[family->number_columns[number]] += amounts->of[number];
    }
}
