/* Which changes to a config a running gateway cannot take. */
#pragma once

#include "config/config.h"

/* If not, `error` names every setting that needs a restart. */
bool config_can_replace(const struct config *next, const struct config *running,
                        struct error *error);
