/* A record that holds its own copy of all that it tells, and can be moved with memcpy(). It points
 * only into the config and at constants. */
#pragma once

#include "observe/witness.h"
#include "policy/policy.h"

struct draft {
    nanos time;
    nanos ended_at;
    nanos duration;  /* NEVER until it is known */
    uint32_t cost;   /* as the server reported it, or 0 */
    unsigned status; /* 0 until it is known */
    uint32_t method_length;
    uint32_t target_length;
    uint32_t host_length; /* or the server name's */
    bool is_tls;
    struct endpoint source;
    struct endpoint destination; /* all zero if unknown */
    struct verdict verdict;
    struct ruling holder; /* what made it wait in a queue, if it did */
};

/* The bytes of a draft with its texts, which follow it in memory. */
size_t draft_size(const struct sighting *sighting);

/* Leaves the verdict. */
void draft_fill(struct draft *draft, const struct sighting *sighting);
