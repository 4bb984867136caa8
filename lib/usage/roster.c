#include "usage/roster.h"

#include "base/memory.h"

bool roster_init(struct roster *roster, uint32_t capacity, size_t entry_size)
{
    size_t bucket_count = 1;

    *roster = (struct roster){.entry_size = (uint32_t)entry_size, .capacity = capacity};
    if (capacity >= ROSTER_END)
        return false;

    /* Every hop along a chain is a cache miss, and a bucket is far smaller than an entry. */
    while (bucket_count < MIN(2UL * capacity, ROSTER_END))
        bucket_count *= 2;
    roster->bucket_mask = (uint32_t)bucket_count - 1;
    roster->buckets =
        memory_reserve(bucket_count * sizeof *roster->buckets, MEMORY_ANY_NODE, MEMORY_ON_DEMAND);
    roster->entries = memory_reserve(capacity * entry_size, MEMORY_ANY_NODE, MEMORY_ON_DEMAND);
    roster->vacated =
        memory_reserve(capacity * sizeof *roster->vacated, MEMORY_ANY_NODE, MEMORY_ON_DEMAND);
    return roster->buckets && roster->entries && roster->vacated;
}

void roster_uninit(struct roster *roster)
{
    memory_release(roster->vacated);
    memory_release(roster->entries);
    memory_release((void *)roster->buckets);
}

/* Relaxed: the writer reads only what it wrote. */
static uint32_t follow(const _Atomic uint32_t *link)
{
    return atomic_load_explicit(link, memory_order_relaxed);
}

uint32_t roster_insert(struct roster *roster, uint64_t id)
{
    uint32_t vacancies = roster->extent - roster->count++;
    uint32_t number = vacancies ? roster->vacated[vacancies - 1] : roster->extent++;
    struct roster_entry *entry = roster_at(roster, number);
    uint32_t bucket = id & roster->bucket_mask;
    _Atomic uint32_t *head = &roster->buckets[bucket];
    uint32_t first = follow(head);

    /* Always at the head, so that a reader diverted within one chain skips nothing. */
    atomic_store_explicit(&entry->id, id, memory_order_release);
    atomic_store_explicit(&entry->next, first ? first : ROSTER_END | bucket, memory_order_release);
    atomic_store_explicit(head, number + 1, memory_order_release);
    return number;
}

void roster_remove(struct roster *roster, uint32_t number)
{
    struct roster_entry *entry = roster_at(roster, number);
    _Atomic uint32_t *link = &roster->buckets[roster_id(entry) & roster->bucket_mask];

    while (follow(link) != number + 1)
        link = &roster_at(roster, follow(link) - 1)->next;
    /* The entry's own link stays, for a reader that stands on it. */
    atomic_store_explicit(link, follow(&entry->next), memory_order_release);
    atomic_store_explicit(&entry->id, 0, memory_order_release);
    roster->vacated[roster->extent - roster->count--] = number;
}
