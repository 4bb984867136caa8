/* Limits that hold across workers. Each has a lease on a small part of a limit, which it may count
 * between two merges on its own view. Near the limit, or once any worker has outrun its lease, all
 * of them look at each other's ledgers before they decide. */
#pragma once

#include "policy/hearing.h"

/* Brings a measured finding up to what all judges have counted, if a verdict could depend on it. */
void lease_confirm(struct hearing *hearing, struct finding *finding);
