/* How a request's weight came about, as `try` tells it; docs/weights.md lists the fields. */
#pragma once

#include <jansson.h>

#include "cli/table.h"
#include "policy/verdict.h"
#include "policy/weight.h"

/* NULL for a type with neither a formula nor `tune`. */
json_t *weighing_json(const struct config *config, const struct reading *reading,
                      const struct weight_explanation *explanation);

/* Adds the steps to a table of two columns, in the second. Accepts NULL. */
void weighing_add_rows(struct table *table, const json_t *weighing);
