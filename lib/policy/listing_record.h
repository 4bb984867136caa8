/* A listing by names and wall-clock times, which outlasts its config, its process and its box. For
 * the control core. Times are converted by what policy_set_wall_clock() last said. */
#pragma once

#include "policy/listing.h"

struct policy;

/* The first five members say which listing it is. A name that does not apply is empty. */
struct listing_record {
    enum sanction sanction;
    enum profile_per per;
    struct client_name client;
    char service[LISTING_NAME_SIZE]; /* the only one that it covers */
    char type[LISTING_NAME_SIZE];    /* likewise */

    struct listing_reason reason;
    nanos since; /* from the Unix epoch */
    nanos until; /* likewise, the end of this stay; or NEVER */
};

void listing_record_of(const struct policy *policy, const struct listing *listing,
                       struct listing_record *record);

enum restore_result {
    RESTORE_DONE,
    RESTORE_OUT_OF_SCOPE, /* the config has no such service or type, so it would cover nothing */
    RESTORE_NO_ROOM,
};

/* Puts a listing in force, in place of any for the same subject and scope. If the config has its
 * rule, that rule reviews it at `until`; if not, it keeps its reason and ends then. One that is
 * overdue is dealt with by the next merge. Under another kind of `quarantine.scope` it covers the
 * whole client, unless that is listed already. */
enum restore_result policy_restore_listing(struct policy *policy,
                                           const struct listing_record *record, nanos now);

/* The one that policy_restore_listing() would replace, or NULL. */
const struct listing *policy_find_listing(const struct policy *policy,
                                          const struct listing_record *record);

/* Ends that one and, unlike policy_release(), leaves the counts. False if there was none. */
bool policy_withdraw_listing(struct policy *policy, const struct listing_record *record);
