/* A template and its tiers, which share one book: so a client keeps its counts when its tier
 * changes. The book has columns only for the measures that the rules name. */
#pragma once

#include "config/terms.h"
#include "usage/ledger.h"

#define NUMBER_BIT(number) (1ULL << (number))

/* Those that are known as a request starts, from the least columns. */
#define FAMILY_PLAIN_NUMBERS                                                                       \
    (NUMBER_BIT(RULE_REQUESTS) | NUMBER_BIT(RULE_COST) | NUMBER_BIT(RULE_QUARANTINED))

/* The low bit of an account's `moment`: the last thing that a request did was to end. */
#define MOMENT_ENDED 1

struct family {
    struct book book;
    const struct config_profile *template;
    size_t number; /* of its ledger, in each judge */
    uint64_t numbers_used;
    bool is_plain;    /* its rules need no more than requests and cost */
    bool counts_ends; /* the end of every request changes an account */
    bool needs_end;   /* that, or a server's report may correct the cost */

    /* The columns from LEAST_COLUMNS up to `sums_end` are plain sums of these numbers. With `gap`,
     * two more follow: the gaps' total, and their count. */
    uint8_t sums_end;
    uint8_t column_numbers[MOST_COLUMNS];
    uint8_t number_columns[RULE_CLIENTS + 1]; /* the other way round */
    uint8_t clients_column;

    /* What memos are kept under. Another config gives the same to a window or rule that is
     * unchanged, wherever it stands in the file. */
    uint64_t members_mark;
    uint64_t rule_marks[CONFIG_MAX_RULES];

    const struct merge_watcher *watcher; /* or NULL */
};

/* What requests have used, by rule number. Times are in microseconds. */
struct amounts {
    uint64_t numbers; /* NUMBER_BIT of each that is not 0; the others are unset */
    uint64_t of[RULE_CLIENTS];
};

static inline void amounts_set(struct amounts *amounts, enum rule_number number, uint64_t amount)
{
    if (amount) {
        amounts->numbers |= NUMBER_BIT(number);
        amounts->of[number] = amount;
    }
}

/* book_uninit() is safe after a failure. */
bool family_init(struct family *family, const struct config_profile *template, size_t number,
                 uint32_t capacity);

static inline bool family_uses(const struct family *family, enum rule_number number)
{
    return family->numbers_used & NUMBER_BIT(number);
}

/* For family_numbers(). */
void family_further_numbers(const struct family *family, const struct balance *balance,
                            uint32_t weight, nanos now, double *numbers);

/* What rules see of an account, with a request of `weight` that starts now; with a weight of 0, as
 * it stands. Fills only what they use, and leaves RULE_QUARANTINED to the caller. */
static inline void family_numbers(const struct family *family, const struct balance *balance,
                                  uint32_t weight, nanos now, double *numbers)
{
    /* Counts stay far below 2^63, and converting a signed number takes one instruction. The
     * analyzer doubts that ledger_look() fills a tally that lies beside its constant subject. */
    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult) */
    numbers[RULE_REQUESTS] = (double)(int64_t)(balance->usage.of[COLUMN_REQUESTS] + (weight != 0));
    numbers[RULE_COST] = (double)(int64_t)(balance->usage.of[COLUMN_COST] + weight);
    if (!family->is_plain)
        family_further_numbers(family, balance, weight, now, numbers);
}

/* Whether a request of `weight` leaves the account far from every limit: see terms.calm. */
static inline bool family_is_calm(const struct family *family, const struct terms *terms,
                                  const struct balance *balance, uint32_t weight)
{
    const int64_t *sums = (const int64_t *)balance->usage.of;

    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): as above */
    if (sums[COLUMN_REQUESTS] >= terms->calm[RULE_REQUESTS] ||
        sums[COLUMN_COST] + weight > terms->calm[RULE_COST])
        return false;
    if (family->is_plain)
        return true;
    for (size_t column = LEAST_COLUMNS; column < family->sums_end; column++) {
        if (sums[column] > terms->calm[family->column_numbers[column]])
            return false;
    }
    return !family_uses(family, RULE_CONCURRENT) ||
           MAX(balance->gauges.level, 0) < terms->calm[RULE_CONCURRENT];
}

/* Without a ticket nothing would end the request, so it is never concurrent. */
static inline struct gauges family_gauges_of_start(const struct family *family, bool has_ticket,
                                                   nanos now)
{
    return (struct gauges){
        .level = has_ticket && family->counts_ends,
        .count = 1,
        .moment = now & ~(nanos)MOMENT_ENDED,
    };
}

/* Adds to a row the gap before a request that starts now, if there is one. */
void family_add_gap(const struct family *family, const struct balance *balance, nanos now,
                    uint64_t *row);

/* Adds to a row all but the requests and the cost. */
void family_add_amounts(const struct family *family, const struct amounts *amounts, uint64_t *row);
