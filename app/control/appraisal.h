/* A client's profiles as JSON, for `explain` and `try`; docs/api.md lists the fields. */
#pragma once

#include <jansson.h>

#include "policy/appraisal.h"

/* An array, with each profile's usage and the state of its rules. NULL when memory is short. */
json_t *appraisal_json(const struct appraisal *appraisal);

/* A profile by itself, whoever has it. */
json_t *profile_json(const struct config_profile *profile, const struct terms *terms);
