/* A policy's books, for whoever adds counts from elsewhere. For the control core. */
#pragma once

#include "policy/family.h"
#include "policy/oversight.h"

struct family *policy_family_of(const struct policy *policy, const struct config_profile *profile);

/* What a name's accounts are kept under. It points into `name`. */
struct subject policy_subject(const struct policy *policy, const struct client_name *name,
                              enum profile_per per);
