/* A record, laid out for people. */
#pragma once

#include <stdio.h>

#include "control/record.h"

void explanation_print(const struct config *config, const struct record *record, FILE *out);
