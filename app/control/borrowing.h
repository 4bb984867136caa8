/* For commands that have no gateway: lets a policy use the keys and sessions in its config's state.
 */
#pragma once

#include "auth/sessions.h"
#include "policy/policy.h"

/* Calls `warn` for each of the two that cannot be read. The result may be NULL, and is for
 * sessions_destroy() once the policy has gone. */
struct sessions *borrow_state(struct policy *policy, const struct config *config,
                              void (*warn)(void *context, const char *message), void *context);
