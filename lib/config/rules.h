#pragma once

#include "config/keys.h"

/* `scope` holds the profile's params. */
bool read_rule(struct loader *loader, const struct node *node, const struct expr_scope *scope,
               struct config_rule *rule);
