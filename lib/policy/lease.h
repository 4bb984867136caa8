/* Limits that hold across workers. Each has a lease on a small part of a limit, which it may count
 * between two merges on its own view. Near the limit, or once any worker has outrun its lease, all
 * of them look at each other's ledgers before they decide. */
#pragma once

#include "policy/hearing.h"

/* Whether a subject that is calm on this judge's view can be left at that. `head` is its latest
 * delta in the open batch, or NULL. */
bool lease_is_ample(const struct judge *judge, const struct family *family,
                    const struct terms *terms, uint64_t id, const struct delta *head,
                    uint32_t weight);

/* Brings a measured finding up to what all judges have counted, if a verdict could depend on it. */
void lease_confirm(struct hearing *hearing, struct finding *finding);
