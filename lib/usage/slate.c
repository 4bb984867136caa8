#include "usage/slate.h"

#include <stdlib.h>

#include "base/leaders.h"

#include "base/memory.h"

struct slate *slate_create(const struct hash_key *key, int node)
{
    struct slate *slate = memory_reserve(sizeof *slate, node, memory_use_on(node));

    if (slate)
        slate->key = *key;
    return slate;
}

/* Where the name is in the index, or would be. That is never more than half full. */
static uint32_t find_place(const struct slate *slate, struct text name)
{
    uint32_t place = hash_bytes(&slate->key, name.bytes, name.length) % COUNT_OF(slate->index);

    while (slate->index[place] &&
           !text_equal(slate_row_name(&slate->rows[slate->index[place] - 1]), name))
        place = (place + 1) % COUNT_OF(slate->index);
    return place;
}

bool slate_add(struct slate *slate, struct text name, const struct slate_sums *sums,
               uint32_t most_rows)
{
    uint32_t place = find_place(slate, name);

    if (!slate->index[place]) {
        if (slate->count >= most_rows)
            return false;

        struct slate_row *fresh = &slate->rows[slate->count++];

        fresh->sums = (struct slate_sums){0};
        fresh->place = place;
        fresh->name_length = (uint32_t)name.length;
        memcpy(fresh->name, name.bytes, name.length);
        slate->index[place] = (uint16_t)slate->count;
    }

    struct slate_sums *total = &slate->rows[slate->index[place] - 1].sums;

    total->requests += sums->requests;
    total->cost += sums->cost;
    total->bytes += sums->bytes;
    total->charge += sums->charge;
    return true;
}

void slate_clear(struct slate *slate)
{
    for (uint32_t i = 0; i < slate->count; i++)
        slate->index[slate->rows[i].place] = 0;
    slate->count = 0;
}

static int by_falling_requests(const void *first, const void *second)
{
    uint64_t a = ((const struct slate_row *)first)->sums.requests;
    uint64_t b = ((const struct slate_row *)second)->sums.requests;

    return (a < b) - (a > b);
}

void slate_thin(struct slate *slate, uint32_t count)
{
    count = MIN(count, slate->count);
    qsort(slate->rows, slate->count, sizeof *slate->rows, by_falling_requests);
    slate_clear(slate);
    while (slate->count < count) {
        struct slate_row *row = &slate->rows[slate->count++];

        row->place = find_place(slate, slate_row_name(row));
        slate->index[row->place] = (uint16_t)slate->count;
    }
}

static bool has_more_requests(const void *item, const void *other)
{
    const struct slate_row *const *row = item;
    const struct slate_row *const *rival = other;

    return (*row)->sums.requests > (*rival)->sums.requests;
}

size_t slate_rank(const struct slate *slate, const struct slate_row **top, size_t most)
{
    struct leaders leaders = LEADERS_IN(top, most, has_more_requests);

    for (const struct slate_row *row = slate->rows; row < slate->rows + slate->count; row++)
        leaders_offer(&leaders, &row);
    return leaders.count;
}
