/* Sums by name, in a table of fixed size whose rows lie in the order of their first use. */
#pragma once

#include "base/hash.h"
#include "base/text.h"

#define SLATE_ROWS       16384
#define SLATE_NAME_BYTES 460

struct slate_sums {
    uint64_t requests;
    uint64_t cost;
    uint64_t bytes;
    double charge;
};

struct slate_row {
    struct slate_sums sums;
    uint32_t place; /* in the index */
    uint32_t name_length;
    char name[SLATE_NAME_BYTES];
};

struct slate {
    struct hash_key key;
    uint32_t count;
    uint16_t index[2 * SLATE_ROWS]; /* a row's number plus one, or 0 */
    struct slate_row rows[SLATE_ROWS];
};

/* For memory_release(). NULL when the memory cannot be had. */
struct slate *slate_create(const struct hash_key *key, int node);

/* False if the name is new, and the slate has `most_rows` already. */
bool slate_add(struct slate *slate, struct text name, const struct slate_sums *sums,
               uint32_t most_rows);

void slate_clear(struct slate *slate);

/* Forgets all but the `count` rows with most requests. */
void slate_thin(struct slate *slate, uint32_t count);

/* Lists up to `most` rows, those with most requests first. Returns how many. */
size_t slate_rank(const struct slate *slate, const struct slate_row **top, size_t most);

static inline struct text slate_row_name(const struct slate_row *row)
{
    return (struct text){row->name, row->name_length};
}
