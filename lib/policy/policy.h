/* The decision: who sent a request, what it weighs, and where it goes.
 *
 * A `policy` holds the merged counts and the lists, and belongs to the control core. Each worker
 * has a `judge`, which reads them and writes only its own ledgers. Nobody waits. */
#pragma once

#include "base/hash.h"
#include "policy/arrival.h"
#include "policy/ticket.h"

#define POLICY_MERGE_INTERVAL (2 * MILLISECOND)

struct policy;
struct judge;
struct assertion_key;
struct digest;
struct keyring;
struct sessions;
struct weight_explanation;

/* `nodes` gives the NUMA node of each worker's judge; there may be none. `config` must outlive the
 * policy. */
struct policy *policy_create(const struct config *config, const struct hash_key *key,
                             const int *nodes, size_t worker_count, struct error *error);
void policy_destroy(struct policy *policy);

struct judge *policy_judge(struct policy *policy, size_t worker);

/* The judge of the thread that merges: for the API, and for commands that have no workers. Every
 * merge takes in all that it has counted. */
struct judge *policy_own_judge(struct policy *policy);

/* Takes in what the judges have published, ends the stays that are due, and forgets idle clients.
 * Call it every POLICY_MERGE_INTERVAL, on the judges' clock. */
void policy_merge(struct policy *policy, nanos now);

/* For a policy without workers: skips the merge if no verdict at `now` could depend on it. */
void policy_merge_if_needed(struct policy *policy, nanos now);

/* Says what the wall clock shows at `now` on the judges' clock. Until then they are the same. */
void policy_set_wall_clock(struct policy *policy, nanos now, nanos wall);

/* Call it before any judge is at work. Until then no token is good. They stay the caller's. */
void policy_use_sessions(struct policy *policy, const struct sessions *sessions);

/* Where a verdict costs least, since its ticket will be the one around it. One that gets no ticket
 * lasts there until the judge is next asked for one. */
struct verdict *judge_verdict_room(struct judge *judge);

/* NULL unless a service has `auth`. It starts with the config's keys. */
struct keyring *policy_keyring(struct policy *policy);

/* NULL unless it has workers and a service proves users. It starts as a new one. */
struct assertion_key *policy_assertion_key(struct policy *policy);

/* Whether so many clients are active that their accounts have left the cache. */
bool judge_needs_foresight(const struct judge *judge);

/* Optional, for each frame, JUDGE_FORESIGHT_STEPS before its turn: guesses whose request `bytes`
 * start, and takes a step in fetching their accounts and those of earlier guesses. `bytes` may be
 * anything; if there are none, `peer` is not read. */
#define JUDGE_FORESIGHT_GAP   2
#define JUDGE_FORESIGHT_STEPS (3 * JUDGE_FORESIGHT_GAP)
void judge_foresee(struct judge *judge, const struct address *peer, struct text bytes);

/* Judges a request and counts it. */
OUT_OF_LINE void judge_request(struct judge *judge, const struct arrival *arrival, nanos now,
                               struct verdict *verdict);

/* The same for work that never crosses the gateway. `reading` has a service, type and weight. It
 * ends as it starts, so there is no ticket, and where it would wait in a queue it is refused. */
void judge_reading(struct judge *judge, const struct reading *reading, nanos now,
                   struct verdict *verdict);

/* Of the request that judge_request() has just read into `reading`, whose arrival must still be
 * whole. The explanation lasts until the next request. */
void judge_explain_weight(struct judge *judge, const struct reading *reading,
                          struct weight_explanation *explanation);

/* For a verdict that has no ticket, though its caller needs one. NULL if all are out. */
struct ticket *judge_lend_ticket(struct judge *judge, const struct verdict *verdict, nanos now);

/* A worker's word for the reading's user, until its next call; empty if signing fails. */
struct text judge_assertion(struct judge *judge, const struct reading *reading, nanos now);

/* Counts the end of a request, and takes its ticket back. One that still waits leaves its queue. */
void judge_settle(struct judge *judge, struct ticket *ticket, const struct outcome *outcome,
                  nanos now);

/* Counts usage that belongs to no request; its `cost` is added. */
void judge_report(struct judge *judge, const struct reading *reading,
                  const struct usage_report *report, nanos now);

/* What the body of the request just judged must hash to, if its proof `owes_body`. */
const struct digest *judge_owed_digest(const struct judge *judge);

/* Counts a failed proof against the reading's address, which becomes its client. */
void judge_count_denial(struct judge *judge, struct reading *reading, nanos now);

/* When judge_next_turn() next has something to look at, or NEVER. Any other call may bring it
 * forward. It is cheap enough for every turn of a worker's loop. */
nanos judge_next_turn_at(const struct judge *judge);

/* A request whose wait in a queue is over, with its verdict in the ticket; or NULL. Its
 * judge_settle() is still owed, even if it was rejected. */
struct ticket *judge_next_turn(struct judge *judge, nanos now);

/* Offers what was counted to the next merge, and lets go of any terms. Cheap enough for every turn
 * of a worker's loop. */
void judge_publish(struct judge *judge);
