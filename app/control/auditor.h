/* Takes the workers' records to the audit log, and says in it how many it lacks. It does nothing,
 * cheaply, under a config without that log. */
#pragma once

#include <jansson.h>

#include "policy/audit.h"

struct auditor;

struct auditor *auditor_open(const struct config *config, struct error *error);

/* Says on standard error what could never be written. Accepts NULL. */
void auditor_close(struct auditor *auditor);

/* `trails` ends with NULL, and must last until auditor_leave(), which empties their rings. */
void auditor_attend(struct auditor *auditor, struct audit_trail *const *trails);
void auditor_leave(struct auditor *auditor);

/* Moves a bounded number of records. */
void auditor_collect(struct auditor *auditor);

/* Rises whenever auditor_collect() has taken every record that was closed before it was called. */
uint64_t auditor_rounds(const struct auditor *auditor);

/* A reload's three steps: see modules.c. */
bool auditor_prepare(struct auditor *auditor, const struct config *config, struct error *error);
void auditor_switch(struct auditor *auditor, const struct config *config);
void auditor_tidy(struct auditor *auditor);

void auditor_reopen(struct auditor *auditor);

/* Adds its figures to `status`. */
void auditor_describe(const struct auditor *auditor, json_t *status);
