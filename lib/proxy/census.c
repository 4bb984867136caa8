#include "proxy/census.h"

#include <rte_common.h>

#include "base/memory.h"

#define TAG_SHIFT 25

bool census_init(struct census *census, uint32_t most, const struct hash_key *key, int node)
{
    size_t size = rte_align32pow2(2 * most);

    census->entries = memory_reserve(size * sizeof *census->entries, node, MEMORY_RESIDENT);
    census->mask = (uint32_t)size - 1;
    for (uint32_t i = 0; i < COUNT_OF(census->key); i++)
        census->key[i] = hash_bytes(key, &i, sizeof i);
    return census->entries != NULL;
}

void census_uninit(struct census *census)
{
    memory_release(census->entries);
}

static uint64_t tag_of(const struct census *census, const struct address *address)
{
    uint64_t network = address->halves[address_is_v4(address)];

    return hash_mix(hash_mix(network ^ census->key[0], census->key[1]), census->key[2]) >>
           TAG_SHIFT;
}

/* Its entry, or the vacant one that it would take. */
static uint32_t find(const struct census *census, uint64_t tag)
{
    uint32_t place = tag & census->mask;

    while (census->entries[place].count && census->entries[place].tag != tag)
        place = (place + 1) & census->mask;
    return place;
}

uint32_t census_count(const struct census *census, const struct address *address)
{
    return census->entries[find(census, tag_of(census, address))].count;
}

void census_add(struct census *census, const struct address *address)
{
    uint64_t tag = tag_of(census, address);
    struct census_entry *entry = &census->entries[find(census, tag)];

    *entry = (struct census_entry){.count = entry->count + 1, .tag = tag};
}

/* Moves back each entry that a search would no longer reach. */
static void close_gap(struct census *census, uint32_t gap)
{
    struct census_entry *entries = census->entries;
    uint32_t mask = census->mask;

    for (uint32_t next = (gap + 1) & mask; entries[next].count; next = (next + 1) & mask) {
        uint32_t displacement = (next - (uint32_t)entries[next].tag) & mask;

        if (displacement >= ((next - gap) & mask)) {
            entries[gap] = entries[next];
            entries[next].count = 0;
            gap = next;
        }
    }
}

void census_remove(struct census *census, const struct address *address)
{
    uint32_t place = find(census, tag_of(census, address));

    if (--census->entries[place].count == 0)
        close_gap(census, place);
}
