/* Which profiles apply to a client together. */
#pragma once

#include "config/keys.h"

/* Appends the profiles that a list names. The target is a lineup. */
reader read_lineup;

/* Appends the profiles that everyone has, and one that is kept per client if there is none. */
bool lineup_complete(struct loader *loader, unsigned line, struct config_lineup *lineup);

/* Gives each profile its own lineup, once all others are complete. */
bool lineups_for_assignment(struct loader *loader);

bool lineup_has(const struct config_lineup *lineup, const struct config_profile *profile);
