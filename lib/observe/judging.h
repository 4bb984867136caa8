/* Puts a sighting to a judge, as the proxy would have put the request. */
#pragma once

#include "observe/witness.h"
#include "policy/policy.h"

#define JUDGING_HEAD_TOO_LONG "The head is longer than limits.head_bytes."

/* Fixed, so that the same input always gives the same output. */
extern const struct hash_key judging_key;

/* A policy with one judge, for policy_destroy() to free. `config` must outlive it. */
struct policy *judging_create(const struct config *config, struct error *error);

/* Like judge_request(), so the verdict may be pending and may have a ticket. */
void judging_hear(struct judge *judge, const struct config *config, const struct sighting *sighting,
                  nanos now, struct verdict *verdict);

/* For a request that ends as it starts: merges, judges it on what is known, sits out any wait in a
 * queue, and counts it. To follow one to its end takes a docket. */
void judging_decide(struct policy *policy, const struct config *config,
                    const struct sighting *sighting, struct verdict *verdict);
