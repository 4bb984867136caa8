/* What an operator can see of a policy, and change in it. For the control core. */
#pragma once

#include "policy/policy.h"
#include "policy/quarantine.h"

struct policy_figures {
    uint32_t capacity; /* of each book, and of the list */
    uint32_t accounts; /* in the fullest book */
    uint32_t listings;
    uint64_t merges;
    nanos merge_lag; /* how long the oldest count waited, in the last merge that had any */
    nanos longest_merge_lag;

    /* See struct ledger. A request counts once for each profile that it happens in. */
    uint64_t book_full;
    uint64_t batch_full;
    uint64_t uncounted;
    uint64_t busy_reads;
    uint64_t list_full; /* listings for which there was no room */
};

struct policy_figures policy_figures(const struct policy *policy);

const struct quarantine *policy_quarantine(const struct policy *policy);

/* The watcher is called from within policy_merge(). */
void policy_watch(struct policy *policy, struct quarantine_watcher watcher);

/* Lists a client for `duration`, or NEVER; an address, for every name that it sends. In force on
 * every worker when it returns. NULL if the list is full. */
const struct listing *policy_add_listing(struct policy *policy, const struct client_name *client,
                                         nanos now, nanos duration);

enum release_result {
    RELEASE_UNKNOWN, /* it is not listed and has no counts, so nothing was done */
    RELEASE_CLEARED, /* it had counts, but was not listed */
    RELEASE_UNLISTED,
};

/* Takes a client off the list and clears its counts. In force on every worker when it returns. */
enum release_result policy_release(struct policy *policy, const struct client_name *client,
                                   nanos now);
