/* A hash table of fixed-size entries, found by a 64-bit id. One thread writes it, and any number
 * read it with no lock and no waiting.
 *
 * A removed entry may be reused at once, under the feet of a reader, who is then led into another
 * chain. So each chain ends in a marker that names its bucket, and a reader that arrives at the
 * wrong one starts again. Entries are never unmapped, so a stale number is always safe to follow.
 */
#pragma once

#include <stdatomic.h>

#include "base/common.h"

#define ROSTER_ABSENT UINT32_MAX
#define ROSTER_UNSURE (UINT32_MAX - 1) /* the writer kept getting in a reader's way */

/* A link holds an entry's number plus one, or ROSTER_END and a bucket's. A bucket that was never
 * used holds 0, so a large table costs nothing until it fills. */
#define ROSTER_END      (1U << 31)
#define ROSTER_MAX_HOPS 256

/* Every entry starts with this. */
struct roster_entry {
    _Atomic uint64_t id; /* 0 while the entry is free */
    _Atomic uint32_t next;
};

struct roster {
    _Atomic uint32_t *buckets;
    char *entries;
    uint32_t bucket_mask;
    uint32_t entry_size;

    /* The writer's own, kept off the line that readers share. */
    _Alignas(CACHE_LINE) uint32_t *vacated;
    uint32_t extent; /* no entry from here on was ever used */
    uint32_t count;
    uint32_t capacity;
};

/* roster_uninit() is safe after a failure. */
bool roster_init(struct roster *roster, uint32_t capacity, size_t entry_size);
void roster_uninit(struct roster *roster);

/* The id must be new and not 0, and the roster not full. The rest of the entry is as its last user
 * left it, and zero at first. */
uint32_t roster_insert(struct roster *roster, uint64_t id);
void roster_remove(struct roster *roster, uint32_t number);

static inline struct roster_entry *roster_at(const struct roster *roster, uint32_t number)
{
    return (struct roster_entry *)(roster->entries + (size_t)number * roster->entry_size);
}

/* Acquire, here and on the links: each pairs with the writer's release, so a reader that sees one
 * change sees all that came before it. */
static inline uint64_t roster_id(const struct roster_entry *entry)
{
    return atomic_load_explicit(&entry->id, memory_order_acquire);
}

/* A reader that goes on to read the entry must check its id again afterwards. */
static inline uint32_t roster_find(const struct roster *roster, uint64_t id)
{
    uint32_t bucket = id & roster->bucket_mask;
    const _Atomic uint32_t *link = &roster->buckets[bucket];

    for (int hops = 0; hops < ROSTER_MAX_HOPS; hops++) {
        uint32_t target = atomic_load_explicit(link, memory_order_acquire);

        if (!target || target == (ROSTER_END | bucket))
            return ROSTER_ABSENT;
        if (UNLIKELY(target & ROSTER_END))
            link = &roster->buckets[bucket];
        else if (roster_id(roster_at(roster, target - 1)) == id)
            return target - 1;
        else
            link = &roster_at(roster, target - 1)->next;
    }
    return ROSTER_UNSURE;
}

static inline void roster_prefetch(const struct roster *roster, uint64_t id)
{
    __builtin_prefetch((const void *)&roster->buckets[id & roster->bucket_mask]);
}

/* NULL at the end of a chain. Relaxed, so it is only good for a guess. */
static inline const struct roster_entry *roster_peek(const struct roster *roster,
                                                     const _Atomic uint32_t *link)
{
    uint32_t target = atomic_load_explicit(link, memory_order_relaxed);

    return target && !(target & ROSTER_END) ? roster_at(roster, target - 1) : NULL;
}

/* The first entry of the id's chain, which is most often its own. */
static inline void roster_prefetch_chain(const struct roster *roster, uint64_t id)
{
    const struct roster_entry *first =
        roster_peek(roster, &roster->buckets[id & roster->bucket_mask]);

    if (first)
        __builtin_prefetch(first);
}

/* Once that has come: the second, if the first is another's. */
static inline void roster_prefetch_second(const struct roster *roster, uint64_t id)
{
    const struct roster_entry *first =
        roster_peek(roster, &roster->buckets[id & roster->bucket_mask]);
    const struct roster_entry *second =
        first && roster_id(first) != id ? roster_peek(roster, &first->next) : NULL;

    if (second)
        __builtin_prefetch(second);
}

static inline bool roster_found(uint32_t number)
{
    return number < ROSTER_UNSURE;
}
