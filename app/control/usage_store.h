/* Usage by the hour, in the store. A thread of its own does the writing, since a commit waits for
 * the disk and the merges must not. */
#pragma once

#include <jansson.h>

#include "control/store.h"
#include "policy/meter.h"

#define USAGE_MAX_ROWS 100000 /* in one report */

struct usage_store;

struct usage_store_figures {
    uint64_t lost;      /* requests */
    struct error fault; /* of the last write; else empty */
};

/* `store` must outlive it. Its thread runs on `core`. */
struct usage_store *usage_store_open(struct store *store, const struct hash_key *key, unsigned core,
                                     struct error *error);

/* Writes what is left, and says on standard error what it could not. Accepts NULL. */
void usage_store_close(struct usage_store *usage);

/* Adds a meter's row to the hour that `wall_time` is in. It is written within seconds. */
void usage_store_add(struct usage_store *usage, const struct slate_row *row, nanos wall_time);

struct usage_store_figures usage_store_figures(struct usage_store *usage);

struct usage_question {
    const char *by; /* "user", "account", "client" or "service" */
    nanos from;     /* whole hours, since the Unix epoch */
    nanos to;
};

/* Appends a row for each name, the dearest first. It waits for the disk, and any thread may call
 * it. */
bool usage_store_report(struct usage_store *usage, const struct usage_question *question,
                        json_t *rows, struct error *error);
