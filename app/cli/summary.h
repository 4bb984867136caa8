#pragma once

#include <stdio.h>

#include "replay/findings.h"

/* What a replay found, for people. */
void summary_print(const struct findings *findings, FILE *out);
