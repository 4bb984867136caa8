/* Keeps the store in step with memory, which is always the truth. Changes are noted as they are
 * made. After a start, a new config or a backlog, all is noted once more, a little at each merge,
 * and the rows that this pass did not come to are swept. So a crash at any moment loses nothing
 * that was written.
 *
 * Every function but the first accepts NULL, which is the keeper of a gateway without `state`. */
#pragma once

#include "control/shelf.h"

struct keeper;

/* Gives `estate` what is stored, before its workers start. All must last until keeper_close(). */
struct keeper *keeper_open(struct store *store, const struct estate *estate, struct error *error);

/* Writes what is left. */
void keeper_close(struct keeper *keeper);

/* Call it at each merge. */
void keeper_tend(struct keeper *keeper, nanos now);

/* Call these after a change. Listings and what is learned need no call. */
void keeper_note_list(struct keeper *keeper, enum client_list list, const struct selector *selector,
                      bool is_listed);
void keeper_note_params(struct keeper *keeper, const struct config_profile *profile);
void keeper_note_assignment(struct keeper *keeper, const struct client_name *client,
                            const struct config_profile *profile);
void keeper_note_server(struct keeper *keeper, const struct fleet_server *server);

/* For waiting, and for tables that mirror nothing. */
struct scribe *keeper_scribe(struct keeper *keeper);

/* Adds `store` to `status`. */
void keeper_describe(struct keeper *keeper, json_t *status);
