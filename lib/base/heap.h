/* A binary heap of small numbers, least key first, in which any of them can be moved or removed. */
#pragma once

#include "base/common.h"

struct heap_node {
    uint64_t key;
    uint32_t item;
};

struct heap {
    struct heap_node *nodes; /* nodes[0] has the least key */
    uint32_t *places;        /* by item: its node's index plus one, or 0 */
    uint32_t count;
};

/* Items are below `capacity`. heap_uninit() is safe after a failure. */
bool heap_init(struct heap *heap, uint32_t capacity);
void heap_uninit(struct heap *heap);

/* Adds the item, or changes its key. */
void heap_set(struct heap *heap, uint32_t item, uint64_t key);

/* The item must be in the heap. */
void heap_remove(struct heap *heap, uint32_t item);
