/* Reloads, one at a time. The file is read and its tables are made on a thread, so that merges and
 * the API go on meanwhile. */
#pragma once

#include "control/api.h"
#include "policy/legacy.h"

#define RELOADER_MOST_CALLERS 64 /* that wait for one reload */

struct reloader;

/* What a reload came to. */
struct reload_outcome {
    struct legacy *legacy; /* of the config that was replaced; NULL if nothing has changed */
    struct error error;    /* in that case */
    nanos pause;           /* for which the workers stood still */
};

/* `put_in_force` is called from reloader_tend(). It may add to the successor's warnings. NULL when
 * memory is short. */
struct reloader *reloader_create(struct api *api,
                                 void (*put_in_force)(struct api *api, struct successor *successor,
                                                      struct reload_outcome *outcome));

/* Calls off a reload that is under way. */
void reloader_leave(struct reloader *reloader);

/* Once the workers have stopped: frees the configs that were replaced. Accepts NULL. */
void reloader_destroy(struct reloader *reloader);

/* Has the file read from now on, and answers `caller`, which may be NULL, when that has come to
 * something. */
void reloader_ask(struct reloader *reloader, struct api_call *caller);

/* Takes a reload on, and frees the configs that nothing needs any more. Call it after each merge.
 */
void reloader_tend(struct reloader *reloader);

/* Adds `reloads` to `status`. */
void reloader_describe(const struct reloader *reloader, json_t *status);
