/* A fixed number of records of one size. The last one given back is the next one taken, so no more
 * memory is ever touched than was in use at one time. */
#pragma once

#include <sanitizer/asan_interface.h>

#include "base/memory.h"

struct slots {
    char *memory;
    char *untouched;
    void *returned; /* each holds the address of the next */
    size_t size;
    size_t available;
};

static inline bool slots_reserve(struct slots *slots, size_t count, size_t size, int node,
                                 enum memory_use use)
{
    char *memory = memory_reserve(count * size, node, use);

    *slots = (struct slots){memory, memory, NULL, size, count};
    return memory != NULL;
}

/* One must be available. Its bytes are left as they were. */
static inline void *slots_take(struct slots *slots)
{
    void *slot = slots->returned;

    slots->available--;
    if (!slot) {
        slots->untouched += slots->size;
        return slots->untouched - slots->size;
    }
    ASAN_UNPOISON_MEMORY_REGION(slot, slots->size);
    slots->returned = *(void **)slot;
    return slot;
}

static inline void slots_give(struct slots *slots, void *slot)
{
    *(void **)slot = slots->returned;
    slots->returned = slot;
    slots->available++;
    ASAN_POISON_MEMORY_REGION(slot, slots->size);
}
