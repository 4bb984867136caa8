#include "base/heap.h"

#include "base/memory.h"

bool heap_init(struct heap *heap, uint32_t capacity)
{
    *heap = (struct heap){
        .nodes = memory_reserve(capacity * sizeof *heap->nodes, MEMORY_ANY_NODE, MEMORY_ON_DEMAND),
        .places =
            memory_reserve(capacity * sizeof *heap->places, MEMORY_ANY_NODE, MEMORY_ON_DEMAND),
    };
    return heap->nodes && heap->places;
}

void heap_uninit(struct heap *heap)
{
    memory_release(heap->places);
    memory_release(heap->nodes);
}

static void put(struct heap *heap, size_t index, struct heap_node node)
{
    heap->nodes[index] = node;
    heap->places[node.item] = (uint32_t)index + 1;
}

/* Moves the hole at `index` up or down until `node` fits in it. */
static void settle(struct heap *heap, size_t index, struct heap_node node)
{
    while (index && heap->nodes[(index - 1) / 2].key > node.key) {
        put(heap, index, heap->nodes[(index - 1) / 2]);
        index = (index - 1) / 2;
    }
    for (size_t child = 2 * index + 1; child < heap->count; child = 2 * index + 1) {
        if (child + 1 < heap->count && heap->nodes[child + 1].key < heap->nodes[child].key)
            child++;
        if (heap->nodes[child].key >= node.key)
            break;
        put(heap, index, heap->nodes[child]);
        index = child;
    }
    put(heap, index, node);
}

void heap_set(struct heap *heap, uint32_t item, uint64_t key)
{
    size_t index = heap->places[item] ? heap->places[item] - 1 : heap->count++;

    settle(heap, index, (struct heap_node){key, item});
}

void heap_remove(struct heap *heap, uint32_t item)
{
    size_t index = heap->places[item] - 1;

    heap->places[item] = 0;
    if (index != --heap->count)
        settle(heap, index, heap->nodes[heap->count]);
}
