/* What some requests add up to, and how that runs over time. */
#pragma once

#include "policy/policy.h"

#define CURVE_BUCKETS 360

struct load {
    uint64_t requests[VERDICT_KINDS];
    uint64_t cost[VERDICT_KINDS];
    double seconds; /* that the servers took, where the input tells */
};

/* What one request adds. */
struct share {
    enum verdict_kind kind;
    uint32_t cost;
    double seconds;
};

/* Buckets of one round width, aligned to the clock. They widen as the input goes on. */
struct curve {
    nanos width;
    nanos start;
    size_t count;
    struct load buckets[CURVE_BUCKETS];
};

static inline void load_add(struct load *load, const struct share *share)
{
    load->requests[share->kind]++;
    load->cost[share->kind] += share->cost;
    load->seconds += share->seconds;
}

/* Of a load's `requests` or `cost`. */
static inline uint64_t load_sum(const uint64_t by_verdict[VERDICT_KINDS])
{
    uint64_t sum = 0;

    for (int kind = 0; kind < VERDICT_KINDS; kind++)
        sum += by_verdict[kind];
    return sum;
}

/* For sorting, heaviest first: by cost, then by requests. */
int load_compare(const struct load *a, const struct load *b);

/* No time that is added may be before `first`. */
void curve_start(struct curve *curve, nanos first);
void curve_add(struct curve *curve, nanos time, const struct share *share);
