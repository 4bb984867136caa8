/* Writes rows to the store on a thread of its own, since a commit waits for the disk and the merges
 * must not. Changes gather, the last to a row counting, and go into one transaction. If that fails
 * they stay, and it is tried again until it works. */
#pragma once

#include <jansson.h>

#include "base/nanos.h"
#include "control/store.h"

struct scribe;

/* A row is a JSON array of its columns. A blob is a string in an array of its own. */
struct scribe_table {
    const char *name;
    const char *key; /* the names of the first columns, which tell rows apart */
    unsigned key_count;
    unsigned column_count;
};

/* `store` must outlive it. Its thread runs on `core`. */
struct scribe *scribe_open(struct store *store, unsigned core, struct error *error);

/* Writes what is left, and says on standard error what it could not. Accepts NULL. */
void scribe_close(struct scribe *scribe);

/* These take over `row`. Erasing looks only at its key. */
void scribe_put(struct scribe *scribe, const struct scribe_table *table, json_t *row);
void scribe_erase(struct scribe *scribe, const struct scribe_table *table, json_t *row);

/* Erases the rows whose column `pass` is below this, after the other changes of its batch. */
void scribe_sweep(struct scribe *scribe, const struct scribe_table *table, int64_t pass);

/* Has all that waits written at once. Returns a mark for scribe_await(). */
uint64_t scribe_hurry(struct scribe *scribe);

enum scribe_progress {
    SCRIBE_WRITING,
    SCRIBE_WRITTEN,
    SCRIBE_FAILED, /* as `error` says */
};

enum scribe_progress scribe_await(struct scribe *scribe, uint64_t mark, nanos patience,
                                  struct error *error);

struct scribe_figures {
    uint64_t pending; /* rows */
    uint64_t commits;
    uint64_t failures;
    struct error fault; /* of the last attempt; else empty */
};

struct scribe_figures scribe_figures(struct scribe *scribe);
uint64_t scribe_pending(struct scribe *scribe);
