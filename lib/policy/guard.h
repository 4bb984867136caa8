/* Takes a request to a service with `auth` or a policy through its proof and its statements. */
#pragma once

#include "policy/state.h"

/* guard_uninit() is safe after a failure. */
bool guard_init(struct judge *judge, int node);
void guard_uninit(struct judge *judge);

/* For a verdict whose reading is done. True if the request is to be heard; else it is rejected, or
 * its body is pending. */
bool guard_passes(struct judge *judge, const struct arrival *arrival, nanos now,
                  struct verdict *verdict);

/* Within guard_passes(): whether the request would be let through, were `user` to be proved. Notes
 * the deciding statement in `reading`. */
bool guard_would_allow(struct judge *judge, struct text user, const char *account,
                       struct reading *reading);
