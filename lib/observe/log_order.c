#include "observe/log_order.h"

#include <stdlib.h>

void log_order_uninit(struct log_order *order)
{
    for (size_t i = 0; i < order->count; i++)
        free(order->heap[i].entry);
    free(order->heap);
}

static bool precedes(const struct log_place *a, const struct log_place *b)
{
    return a->time != b->time ? a->time < b->time : a->number < b->number;
}

static size_t bytes_of(const struct held_entry *entry)
{
    return sizeof(struct log_place) + sizeof *entry + entry->head_length;
}

static bool make_room(struct log_order *order)
{
    if (order->count < order->capacity)
        return true;

    size_t capacity = MAX(2 * order->capacity, 64);
    struct log_place *heap = reallocarray(order->heap, capacity, sizeof *heap);

    if (!heap)
        return false;
    order->heap = heap;
    order->capacity = capacity;
    return true;
}

/* Fills the hole at `at` or one above it. */
static void rise(struct log_place *heap, size_t at, struct log_place place)
{
    for (; at && precedes(&place, &heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = place;
}

bool log_order_add(struct log_order *order, const struct log_facts *facts, struct text head)
{
    struct held_entry *entry = make_room(order) ? malloc(sizeof *entry + head.length) : NULL;

    if (!entry)
        return false;
    entry->facts = *facts;
    entry->head_length = head.length;
    memcpy(entry->head, head.bytes, head.length);
    order->bytes += bytes_of(entry);
    order->last_added = facts->time;
    rise(order->heap, order->count++, (struct log_place){facts->time, order->added++, entry});
    return true;
}

bool log_order_is_ripe(const struct log_order *order)
{
    if (order->bytes > LOG_ORDER_BYTES)
        return true;
    return order->count > LOG_ORDER_ENTRIES &&
           order->heap[0].time + LOG_ORDER_SPAN < order->last_added;
}

const struct held_entry *log_order_first(const struct log_order *order)
{
    return order->count ? order->heap[0].entry : NULL;
}

/* The last place nearly always belongs at the bottom, so the hole sinks all the way unasked. */
void log_order_drop_first(struct log_order *order)
{
    struct log_place *heap = order->heap;
    size_t count = --order->count;
    size_t hole = 0;

    order->bytes -= bytes_of(heap[0].entry);
    free(heap[0].entry);
    for (size_t child = 1; child < count; child = 2 * hole + 1) {
        child += child + 1 < count && precedes(&heap[child + 1], &heap[child]);
        heap[hole] = heap[child];
        hole = child;
    }
    rise(heap, hole, heap[count]);
}
