/* The report's SVG plots, which share one axis of time. Each verdict's name is a class. */
#pragma once

#include <stdio.h>

#include "expr/scopes.h"
#include "replay/findings.h"
#include "usage/usage.h"

#define PLOT_TIMELINE_ROWS 24

/* Stacked by verdict, as a rate for each second. */
void plot_load(const struct findings *findings, enum rule_number measure, FILE *out);

/* A row for each of the clients with the longest stays. False if some are left out. */
bool plot_stays(const struct findings *findings, enum sanction sanction, FILE *out);
