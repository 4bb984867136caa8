/* Takes a request to a service with `auth` through its proof, cheapest refusal first. */
#pragma once

#include "policy/state.h"

/* policy_uninit_proofs() is safe after a failure. */
bool policy_init_proofs(struct policy *policy, struct error *error);
void policy_uninit_proofs(struct policy *policy);

/* For a verdict whose reading is done. True if the request is to be heard, as whomever it has
 * proved to be; else it is rejected, or its body is pending. */
bool proving_passes(struct judge *judge, const struct arrival *arrival, nanos now,
                    struct verdict *verdict);

/* For a service that has a `client_ca` and no `auth`. A session's user comes first. */
void proving_take_certificate(const struct arrival *arrival, struct reading *reading);

bool proving_is_from_log(const struct arrival *arrival);

/* In decide.c. Hears a reading by its suspensions and the rules that count refusals, and counts
 * nothing. True if that rejects it. */
bool judge_shuts_out(struct judge *judge, nanos now, struct verdict *verdict);

/* Counts the 403 of `verdict` as `denied` against the address in `reading`. The answer stays as it
 * is, but the verdict tells of a rule that has shut the address out. */
void proving_count_refusal(struct judge *judge, const struct reading *reading, nanos now,
                           struct verdict *verdict);

/* Takes from a reading every name but its address. */
void proving_keep_to_address(const struct policy *policy, struct reading *reading);
