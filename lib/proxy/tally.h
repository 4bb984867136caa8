/* One worker's count of one service's requests and answers. A tally goes by its service's name and
 * lasts as long as the worker, so no count starts over when the config changes. */
#pragma once

#include "base/counter.h"
#include "policy/verdict.h"

#define TALLY_STATUS_CLASSES 5 /* 1xx to 5xx */

/* Each bound is twice the last, up to 65.536 s, so finding a bucket takes no search. The last
 * bucket has no bound. */
#define TALLY_FIRST_BOUND (125 * MICROSECOND)
#define TALLY_BUCKETS     21

/* Of the requests that were forwarded, and how long each waited for the head of its answer. */
struct answer_tally {
    struct counter nanos;
    struct counter classes[TALLY_STATUS_CLASSES];
    struct counter buckets[TALLY_BUCKETS];
};

struct service_tally {
    _Alignas(CACHE_LINE) struct counter verdicts[VERDICT_KINDS];
    struct answer_tally answers[LANE_COUNT];
    struct service_tally *next;
    char service[CONFIG_MAX_NAME_BYTES + 1];
};

/* Finds it in `list`, or adds it. NULL when memory is short. No worker reads the list itself. */
struct service_tally *tally_of(struct service_tally **list, const char *service);

void tallies_free(struct service_tally *list);

static inline nanos tally_bound(unsigned bucket)
{
    return TALLY_FIRST_BOUND << bucket;
}

static inline void tally_answer(struct answer_tally *tally, unsigned status, nanos wait)
{
    uint64_t bounds_passed = (MAX(wait, 1) - 1) / TALLY_FIRST_BOUND;
    unsigned bucket = 63 - (unsigned)__builtin_clzll(2 * bounds_passed + 1);

    counter_add(&tally->nanos, (int64_t)wait);
    counter_add(&tally->classes[MIN(status / 100 - 1, TALLY_STATUS_CLASSES - 1)], 1);
    counter_add(&tally->buckets[MIN(bucket, TALLY_BUCKETS - 1)], 1);
}
