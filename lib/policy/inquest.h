/* The state behind heavy.h, for this module alone.
 *
 * A judge counts a request as heavy as it ends, if its answer and the config's own limits show
 * that. Otherwise it leaves the request to the control core, which learns the limits, hears the
 * spans, and counts through its own judge. So no request is counted by both. */
#pragma once

#include "policy/dossiers.h"
#include "policy/heavy.h"

/* The control core's side. Workers read only the first two members. */
struct inquest {
    struct hash_key key;
    struct yardstick **yardsticks; /* by type */

    _Alignas(CACHE_LINE) struct dossiers dossiers;
    struct list batch;
    struct list reviews; /* by when they are due */
    struct tracing_figures figures;
};

/* A judge's side. */
struct timekeeper {
    struct dispatches dispatches;
    _Alignas(CACHE_LINE) struct counter heavy[]; /* by type */
};

/* These leave NULL, and succeed, for a config without `heavy`. Their opposites are safe after a
 * failure. */
bool inquest_init(struct policy *policy);
void inquest_uninit(struct policy *policy);
bool timekeeper_init(struct judge *judge, int node);
void timekeeper_uninit(struct judge *judge);

/* A number other than 0 that nobody outside can foretell. */
uint64_t timekeeper_draw(struct judge *judge);

/* Tells the control core of a request whose stopwatch has a tag or a trace id. */
void timekeeper_report_start(struct judge *judge, const struct ticket *ticket, nanos now);
void timekeeper_report_use(struct judge *judge, const struct ticket *ticket,
                           const struct trace_id *id);

/* For a ticket whose stopwatch runs. */
OUT_OF_LINE void timekeeper_stop(struct judge *judge, struct ticket *ticket,
                                 const struct outcome *outcome, nanos now);

/* The start of a merge: takes in the dispatches, and does what is due. */
OUT_OF_LINE void inquest_advance(struct policy *policy, nanos now);

/* Counts a request that has ended if it is certainly heavy, and has a suspect reviewed. */
void inquest_weigh(struct policy *policy, struct dossier *dossier, nanos now);

/* Adds to `heavy` for a request that has been settled. */
void judge_count_heavy(struct judge *judge, const struct debtor *debtor, nanos now);
