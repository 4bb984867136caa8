/* Memory that is given out piece by piece and freed all at once. A zeroed arena is empty. */
#pragma once

#include "base/text.h"

struct arena {
    struct arena_block *newest;
};

/* Zeroed. Like the two below, returns NULL when memory runs out. */
void *arena_allocate(struct arena *arena, size_t count, size_t size);

/* Returns `array`, or a larger copy, with room for one more than its `count` items. The array must
 * have begun as NULL and grown by this function alone. */
void *arena_extend(struct arena *arena, void *array, size_t count, size_t size);

/* Ends with a NUL. */
char *arena_copy(struct arena *arena, struct text text);

void arena_free(struct arena *arena);
