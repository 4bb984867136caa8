/* The fleet, as an operator is told of it. */
#pragma once

#include <jansson.h>

#include "proxy/fleet.h"

json_t *server_json(const struct fleet *fleet, const struct fleet_server *server);

/* Those that are listed, pool by pool. */
json_t *servers_json(const struct fleet *fleet);

/* Says on standard error which have gone down or come back since the last call. */
void servers_tell_of_health(struct fleet *fleet);
