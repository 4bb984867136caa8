/* A set of address ranges, each with a rank: finds the lowest rank among those that hold an
 * address. It never changes once made, so every core reads it freely.
 *
 * The ranges are kept in order and searched by halves. A large set can have rte_lpm and rte_lpm6 in
 * front of that, but only in a process that has started EAL, and at 64 MiB for each family. */
#pragma once

#include "base/address.h"

#define RANK_NONE UINT32_MAX
#define RANK_MOST ((1U << 21) - 1) /* what rte_lpm6 can hold */

#define RANGES_LEAST_FOR_LPM 256 /* of one family; fewer are searched within the nearest cache */

struct range {
    struct prefix prefix;
    uint32_t rank;
};

struct ranges;

/* NULL when the memory cannot be had. */
struct ranges *ranges_create(const struct range *all, size_t count);

/* Accepts NULL. */
void ranges_destroy(struct ranges *ranges);

/* What ranges_accelerate() would take of EAL's heap. */
size_t ranges_eal_bytes(const struct ranges *ranges);

/* Call it before the set is shared. Returns how many families got a table; without EAL, or if it
 * is short of memory, the set works as it did. */
unsigned ranges_accelerate(struct ranges *ranges);

uint32_t ranges_find(const struct ranges *ranges, const struct address *address);
