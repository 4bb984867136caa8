/* The first few of many items, kept in order as the items go by. */
#pragma once

#include <string.h>

#include "base/common.h"

struct leaders {
    void *items; /* the caller's array */
    size_t item_size;
    size_t most;
    bool (*is_ahead)(const void *item, const void *other);
    size_t count;
};

#define LEADERS_IN(array, room, order)                                                             \
    ((struct leaders){(array), sizeof(__typeof__(*(array))), (room), (order), 0})

/* Copies `item` to its place, if it earns one. Of equals, the earlier stays ahead. */
static inline void leaders_offer(struct leaders *leaders, const void *item)
{
    char *items = leaders->items;
    size_t size = leaders->item_size;
    size_t place = leaders->count;

    while (place && leaders->is_ahead(item, items + (place - 1) * size))
        place--;
    if (place == leaders->most)
        return;
    leaders->count = MIN(leaders->count + 1, leaders->most);
    memmove(items + (place + 1) * size, items + place * size, (leaders->count - 1 - place) * size);
    memcpy(items + place * size, item, size);
}
