/* The heaviest accounts of all books, by cost. They are found a slice at a time, so that the
 * control core can merge in between. */
#pragma once

#include "base/heap.h"
#include "policy/policy.h"

struct standing {
    struct client_name client;
    enum profile_per per;
    const struct config_profile *profile; /* the template, where tiers share a book */
    uint64_t requests;
    uint64_t cost;
    bool is_quarantined;
};

struct ranking {
    struct standing *standings; /* heaviest first, once ranking_advance() has returned false */
    uint32_t count;
    uint64_t total; /* accounts with any usage */

    uint32_t limit;
    struct heap lightest;
    size_t book;
    uint32_t cursor;
};

/* `limit` is at least 1. ranking_uninit() is safe after a failure. */
bool ranking_init(struct ranking *ranking, uint32_t limit);
void ranking_uninit(struct ranking *ranking);

/* Looks at some more accounts. False when it has seen them all. */
bool ranking_advance(struct ranking *ranking, const struct policy *policy, nanos now);
