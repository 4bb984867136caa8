/* The fields in which an answer tells its client of the verdict. RateLimit and RateLimit-Policy are
 * from draft-ietf-httpapi-ratelimit-headers. */
#pragma once

#include "policy/verdict.h"

#define ADVICE_MOST_BYTES 1024

/* All that comes before the number of what remains, for one profile. Starts zeroed. */
struct advice_memo {
    uint64_t quota;
    uint32_t length;
    char bytes[4 * CACHE_LINE - 2 * sizeof(uint64_t)];
};

/* For a request that is not rejected. */
static inline bool advice_is_due(const struct verdict *verdict)
{
    return verdict->allowance.profile || verdict->warning.rule;
}

/* Writes whole lines and returns their end. There must be room for
 * ADVICE_MOST_BYTES. `memos` has one for each profile, and belongs to the calling thread. */
char *advice_write(char *to, const struct verdict *verdict, struct advice_memo *memos);
