/* The gateway's policy, run by one thread on a clock that the caller supplies. */
#pragma once

#include "observe/witness.h"
#include "policy/policy.h"

#define JUDGING_HEAD_TOO_LONG "The head is longer than limits.head_bytes."

/* Fixed, so that the same input always gives the same output. */
extern const struct hash_key judging_key;

/* A policy with one judge, for policy_destroy() to free. `config` must outlive it. */
struct policy *judging_create(const struct config *config, struct error *error);

/* Merges all that was counted, and ends the stays that fell due by `now`, each at its own time. */
void judging_advance(struct policy *policy, nanos now);

/* Judges a sighting and counts it, as a worker does for a mirror port. */
void judging_hear(struct judge *judge, const struct config *config, const struct sighting *sighting,
                  struct verdict *verdict);

/* Advances to the sighting's time, judges it and counts it. */
void judging_decide(struct policy *policy, const struct config *config,
                    const struct sighting *sighting, struct verdict *verdict);
