/* What the commands for quarantine and for suspension share. `path` is the API's for that list. */
#pragma once

#include "cli/gateway.h"

extern const struct command_option option_for;

/* These act on the client that is the first operand. */
enum command_status sanction_impose(const struct invocation *invocation, const char *path,
                                    void (*print)(const json_t *reply));
enum command_status sanction_lift(const struct invocation *invocation, const char *path,
                                  void (*print)(const json_t *reply));

/* A table of at least one listing, oldest first. */
void sanction_print_list(const json_t *listings);

/* "CLIENT is `state` until ...", where `forever` stands for no time. */
void sanction_print_imposed(const json_t *listing, const char *state, const char *forever);

/* "CLIENT is `lifted`, ...", or "CLIENT was not `state`; ...". */
void sanction_print_lifted(const json_t *reply, const char *state, const char *lifted);
