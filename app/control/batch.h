/* Changes to the store's tables that have yet to be made: for each row, only the last. */
#pragma once

#include "control/scribe.h"

#define BATCH_MOST_TABLES 16

struct batch_part {
    const struct scribe_table *table;
    json_t *puts; /* both are rows by their key, and no key is in both */
    json_t *erasures;
    int64_t sweep; /* or 0 */
};

/* Starts zeroed. */
struct batch {
    struct batch_part parts[BATCH_MOST_TABLES];
    size_t part_count;
};

void batch_clear(struct batch *batch);

/* Takes over `row`. False when memory is short. */
bool batch_add(struct batch *batch, const struct scribe_table *table, json_t *row, bool erases);
void batch_add_sweep(struct batch *batch, const struct scribe_table *table, int64_t pass);

/* Lays `later` over `batch`, and clears it. */
void batch_absorb(struct batch *batch, struct batch *later);

/* Each sweep counts as a row. */
uint64_t batch_size(const struct batch *batch);

/* All of it, or none. */
bool batch_write(struct batch *batch, struct store *store, struct error *error);
