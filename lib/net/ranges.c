#include "net/ranges.h"

#include <rte_lcore.h>
#include <rte_lpm.h>
#include <rte_lpm6.h>
#include <stdio.h>
#include <stdlib.h>

/* Both of DPDK's tables take 24 bits in one step, and each further byte in a group of its own. */
#define FIRST_STEP_BITS  24U
#define FIRST_STEP_BYTES (sizeof(uint32_t) << FIRST_STEP_BITS)
#define GROUP_BYTES      (256 * sizeof(uint32_t) + 32)
#define RULE_BYTES       128 /* generous for rte_lpm6, which keeps its rules in an rte_hash */
#define SLACK_BYTES      (2UL << 20) /* for the heap's headers and rounding */

/* More take too much memory, and rte_lpm searches them all for each one that it needs. */
#define MOST_GROUPS 32768

typedef unsigned __int128 ordinal;

struct entry {
    ordinal first;
    ordinal last;
    const struct entry *around; /* the narrowest that holds it, whose rank is higher; or NULL */
    uint32_t rank;
    uint8_t depth; /* the prefix length, as its family counts */
};

struct family {
    struct entry *entries; /* by their first address, and the wider before the narrower */
    size_t count;
};

struct ranges {
    struct family v4;
    struct family v6;
    struct rte_lpm *lpm; /* or NULL, as may be the next */
    struct rte_lpm6 *lpm6;
    struct entry entries[];
};

static ordinal ordinal_of(const struct address *address)
{
    return (ordinal)be64toh(address->halves[0]) << 64 | be64toh(address->halves[1]);
}

static struct entry entry_of(const struct range *range)
{
    const struct prefix *prefix = &range->prefix;
    ordinal host_bits = prefix->bits < 128 ? ~(ordinal)0 >> prefix->bits : 0;

    return (struct entry){
        .first = ordinal_of(&prefix->address) & ~host_bits,
        .last = ordinal_of(&prefix->address) | host_bits,
        .rank = range->rank,
        .depth = prefix->bits - (address_is_v4(&prefix->address) ? ADDRESS_V4_BITS : 0),
    };
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;

    if (a->first != b->first)
        return a->first < b->first ? -1 : 1;
    return a->depth != b->depth ? a->depth - b->depth : (int)a->rank - (int)b->rank;
}

/* `entry` is the last that starts at or before `place`. */
static const struct entry *narrowest_holding(const struct entry *entry, ordinal place)
{
    while (entry && entry->last < place)
        entry = entry->around;
    return entry;
}

/* Drops each range that lies within one of a rank as low. The longest match is then the lowest. */
static void nest(struct family *family)
{
    struct entry *kept = NULL;

    qsort(family->entries, family->count, sizeof *family->entries, compare_entries);
    for (size_t i = 0; i < family->count; i++) {
        struct entry entry = family->entries[i];

        entry.around = narrowest_holding(kept, entry.first);
        if (entry.around && entry.around->rank <= entry.rank)
            continue;
        kept = kept ? kept + 1 : family->entries;
        *kept = entry;
    }
    family->count = kept ? (size_t)(kept + 1 - family->entries) : 0;
}

static struct family gather(struct entry *room, const struct range *all, size_t count, bool is_v4)
{
    struct family family = {.entries = room};

    for (size_t i = 0; i < count; i++) {
        if (address_is_v4(&all[i].prefix.address) == is_v4)
            room[family.count++] = entry_of(&all[i]);
    }
    nest(&family);
    return family;
}

struct ranges *ranges_create(const struct range *all, size_t count)
{
    struct ranges *ranges = calloc(1, sizeof *ranges + count * sizeof(struct entry));

    if (!ranges)
        return NULL;
    ranges->v4 = gather(ranges->entries, all, count, true);
    ranges->v6 = gather(ranges->entries + ranges->v4.count, all, count, false);
    return ranges;
}

void ranges_destroy(struct ranges *ranges)
{
    if (!ranges)
        return;
    rte_lpm_free(ranges->lpm);
    rte_lpm6_free(ranges->lpm6);
    free(ranges);
}

/* Never too few: ranges that share a group are counted apart. */
static uint32_t groups_for(const struct family *family)
{
    uint32_t groups = 1;

    for (size_t i = 0; i < family->count; i++)
        groups += howmany(MAX(family->entries[i].depth, FIRST_STEP_BITS) - FIRST_STEP_BITS, 8);
    return groups;
}

static size_t table_bytes(const struct family *family)
{
    if (family->count < RANGES_LEAST_FOR_LPM || groups_for(family) > MOST_GROUPS)
        return 0;
    return FIRST_STEP_BYTES + groups_for(family) * GROUP_BYTES + family->count * RULE_BYTES +
           SLACK_BYTES;
}

size_t ranges_eal_bytes(const struct ranges *ranges)
{
    return table_bytes(&ranges->v4) + table_bytes(&ranges->v6);
}

/* Neither table takes a prefix of length 0. It is the first entry, if there is one. */
static uint32_t rank_of_the_rest(const struct family *family)
{
    return family->entries[0].depth ? RANK_NONE : family->entries[0].rank;
}

static struct rte_lpm *make_lpm(const char *name, const struct family *family)
{
    const struct rte_lpm_config setup = {(uint32_t)family->count, groups_for(family), 0};
    struct rte_lpm *lpm = rte_lpm_create(name, SOCKET_ID_ANY, &setup);

    for (size_t i = 0; lpm && i < family->count; i++) {
        const struct entry *entry = &family->entries[i];

        if (entry->depth && rte_lpm_add(lpm, (uint32_t)entry->first, entry->depth, entry->rank)) {
            rte_lpm_free(lpm);
            return NULL;
        }
    }
    return lpm;
}

/* Addresses go to rte_lpm6 as void pointers, since DPDK 24.11 gave them another type. */
static struct rte_lpm6 *make_lpm6(const char *name, const struct family *family)
{
    const struct rte_lpm6_config setup = {(uint32_t)family->count, groups_for(family), 0};
    struct rte_lpm6 *lpm = rte_lpm6_create(name, SOCKET_ID_ANY, &setup);

    for (size_t i = 0; lpm && i < family->count; i++) {
        const struct entry *entry = &family->entries[i];
        const uint64_t first[] = {htobe64((uint64_t)(entry->first >> 64)),
                                  htobe64((uint64_t)entry->first)};

        if (entry->depth && rte_lpm6_add(lpm, (const void *)first, entry->depth, entry->rank)) {
            rte_lpm6_free(lpm);
            return NULL;
        }
    }
    return lpm;
}

unsigned ranges_accelerate(struct ranges *ranges)
{
    char name[RTE_LPM_NAMESIZE];

    if (rte_lcore_id() == LCORE_ID_ANY)
        return 0;
    snprintf(name, sizeof name, "%p", (void *)ranges);
    if (table_bytes(&ranges->v4))
        ranges->lpm = make_lpm(name, &ranges->v4);
    if (table_bytes(&ranges->v6))
        ranges->lpm6 = make_lpm6(name, &ranges->v6);
    return (ranges->lpm != NULL) + (ranges->lpm6 != NULL);
}

static uint32_t search(const struct family *family, ordinal place)
{
    const struct entry *entry = family->entries;

    if (!family->count || place < entry->first)
        return RANK_NONE;
    for (size_t span = family->count; span > 1; span -= span / 2) {
        if (entry[span / 2].first <= place)
            entry += span / 2;
    }
    entry = narrowest_holding(entry, place);
    return entry ? entry->rank : RANK_NONE;
}

uint32_t ranges_find(const struct ranges *ranges, const struct address *address)
{
    bool is_v4 = address_is_v4(address);
    const struct family *family = is_v4 ? &ranges->v4 : &ranges->v6;
    uint32_t rank;
    int miss;

    if (is_v4 && ranges->lpm)
        miss = rte_lpm_lookup(ranges->lpm, be32toh(address->words[3]), &rank);
    else if (!is_v4 && ranges->lpm6)
        miss = rte_lpm6_lookup(ranges->lpm6, (const void *)address->bytes, &rank);
    else
        return search(family, ordinal_of(address));
    return miss ? rank_of_the_rest(family) : rank;
}
