/* What a replay found, as one HTML page that needs no script and nothing from elsewhere. */
#pragma once

#include <stdio.h>

#include "replay/findings.h"

void report_write(const struct findings *findings, FILE *out);

/* For report_write(): who is counted, what requests weigh, and the rules. */
void report_write_policy(const struct config *config, FILE *out);
