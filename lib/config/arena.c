#include "config/arena.h"

#include <stdlib.h>

/* Each piece is a heap block of its own, so that AddressSanitizer sees its edges. */
struct arena_block {
    struct arena_block *older;
    max_align_t bytes[];
};

void *arena_allocate(struct arena *arena, size_t count, size_t size)
{
    struct arena_block *block = calloc(1, sizeof(*block) + count * size);

    if (!block)
        return NULL;
    block->older = arena->newest;
    arena->newest = block;
    return block->bytes;
}

void *arena_extend(struct arena *arena, void *array, size_t count, size_t size)
{
    /* The capacity is a power of two, so only those counts fill it. */
    if (count & (count - 1))
        return array;

    void *larger = arena_allocate(arena, MAX(2 * count, 1), size);

    if (larger && count)
        memcpy(larger, array, count * size);
    return larger;
}

char *arena_copy(struct arena *arena, struct text text)
{
    char *copy = arena_allocate(arena, text.length + 1, 1);

    if (copy && text.length)
        memcpy(copy, text.bytes, text.length);
    return copy;
}

void arena_free(struct arena *arena)
{
    while (arena->newest) {
        struct arena_block *block = arena->newest;

        arena->newest = block->older;
        free(block);
    }
}
