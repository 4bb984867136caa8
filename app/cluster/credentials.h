/* The files that `cluster` names. No message shows what is in one. */
#pragma once

#include <nats/nats.h>

#include "base/error.h"
#include "config/cluster.h"

/* Reads them as they are now, and gives them to `options`. */
bool credentials_apply(const struct config_cluster *config, natsOptions *options,
                       struct error *error);

/* Whether they could be used. Accepts NULL. */
bool credentials_check(const struct config_cluster *config, struct error *error);
