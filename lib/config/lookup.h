/* Finds the parts of a config by name. Each gives NULL if there is none. */
#pragma once

#include "config/config.h"

const struct config_service *config_service_named(const struct config *config, const char *name);
const struct config_type *config_type_named(const struct config *config, const char *name);
const struct config_profile *config_profile_named(const struct config *config, const char *name);
