#pragma once

#include "config/keys.h"

/* Reads the steps of `then`. */
bool read_actions(struct loader *loader, const struct node *node, struct config_rule *rule);

/* `scope` holds the profile's params. */
bool read_rule(struct loader *loader, const struct node *node, const struct expr_scope *scope,
               struct config_rule *rule);
