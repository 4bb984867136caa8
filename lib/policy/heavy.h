/* Heavy requests, as the front ends and the API see them. See docs/heavy.md. */
#pragma once

#include "policy/policy.h"

/* With config.tracing on, for each request as it is forwarded: writes the trace context that its
 * server is to get, and withdraws the request's own. `ticket` may be NULL. */
OUT_OF_LINE void judge_trace(struct judge *judge, struct ticket *ticket, struct http_head *head,
                             struct writer *additions, nanos now);

/* The names that a span may give its component by, the most telling first. */
enum span_name {
    SPAN_CHOSEN, /* the attribute spillway.component */
    SPAN_OWN,
    SPAN_DATABASE, /* the attribute db.system.name, or db.system; such a span is also "db" */
    SPAN_SERVICE,  /* its resource's service.name */
    SPAN_NAMES,
};

struct span {
    struct trace_id trace_id;
    uint64_t id; /* or 0 */
    struct text state;
    struct text names[SPAN_NAMES];
    nanos duration;
    bool failed;
};

/* The rest is for the control core. */

/* Takes one span of a batch. A merge must have come between its request's start and now. */
void policy_hear_span(struct policy *policy, const struct span *span, nanos now);

/* Ends a batch, and counts the requests that it has shown to be heavy. */
void policy_weigh_spans(struct policy *policy, nanos now);

struct tracing_figures {
    uint32_t awaited;   /* requests that are remembered now */
    uint64_t evicted;   /* from a full table */
    uint64_t lost;      /* starts and ends that a worker could not tell of */
    uint64_t matched;   /* spans, as are the next two */
    uint64_t unmatched; /* their request was not sampled, or is forgotten */
    uint64_t ambiguous; /* they have no tag, and several clients used their trace id */
};

struct tracing_figures policy_tracing_figures(const struct policy *policy);

/* NULL for a type without `heavy`. */
const struct yardstick *policy_yardstick(const struct policy *policy,
                                         const struct config_type *type);

/* How many of a type's requests have been heavy. */
uint64_t policy_heavy_count(const struct policy *policy, const struct config_type *type);
