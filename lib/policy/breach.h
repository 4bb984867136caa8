/* What a rule that fires leads to. */
#pragma once

#include "policy/hearing.h"

/* Takes the rule's action into the verdict, if it is the severest so far or adds to any. */
void breach_weigh(struct hearing *hearing, struct finding *finding, const struct config_rule *rule,
                  struct verdict *verdict);

/* Asks for a listing by a ruling that quarantines or suspends. Returns its key, or 0 for a subject
 * that cannot be listed. */
uint64_t breach_list(struct hearing *hearing, const struct finding *finding,
                     const struct ruling *ruling);

/* How long until `rule` would let this request pass, if nothing more were sent. NEVER for one that
 * it would refuse even then. */
nanos breach_clears_in(const struct hearing *hearing, const struct finding *finding,
                       const struct config_rule *rule);

/* The same, as a client is told it: never NEVER. */
nanos breach_retry_after(const struct hearing *hearing, const struct finding *finding,
                         const struct config_rule *rule);
