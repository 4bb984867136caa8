/* Reads from a request who sent it, to which service, of which type and at what weight. */
#pragma once

#include "policy/policy.h"

/* A config and scratch space, for one thread. */
struct reader;

struct refusal {
    unsigned status;
    const char *fault; /* a constant sentence, safe inside a JSON string */
};

/* `config` must outlive the reader. NULL when the memory cannot be had. */
struct reader *reader_create(const struct config *config, int node);

/* Accepts NULL. */
void reader_destroy(struct reader *reader);

/* See policy_use_sessions(). */
void reader_use_sessions(struct reader *reader, const struct sessions *sessions);

/* Of the request that was read last. */
struct request_view *reader_view(struct reader *reader);

enum reading_result {
    READING_DONE,
    READING_NEEDS_BODY,
    READING_REFUSED, /* 400 for an ambiguous name or weight, 400 or 413 for a body that the weight
                        needs and cannot read, 403 for a session, 421 for an unknown host */
};

/* Unless it is done, `reading` has a client and an address, and no service, type or weight. */
enum reading_result reading_take(struct reader *reader, const struct arrival *arrival,
                                 nanos wall_time, struct reading *reading, struct refusal *refusal);

/* Gives the reading that was just taken, but is not done, the service and type that it would have.
 */
void reading_classify(struct reader *reader, const struct arrival *arrival,
                      struct reading *reading);

/* Gives the reading that was just taken a proved user, or none, and names its client anew. False if
 * that refuses the request. */
bool reading_name_again(struct reader *reader, const struct arrival *arrival, struct text user,
                        struct reading *reading, struct refusal *refusal);

/* See judge_explain_weight(). */
void reading_explain(struct reader *reader, const struct config_type *type,
                     struct weight_explanation *explanation);
