/* A record, laid out for people. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "control/record.h"

/* `grounds` may have a "weighing" and "profiles": see weighing_json() and appraisal_json(). */
void explanation_print(const struct record *record, const json_t *grounds, FILE *out);
