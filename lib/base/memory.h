/* Large tables, sized at start: zeroed, aligned to a cache line, placed on a NUMA node, and on
 * transparent huge pages where the kernel has them. Needs no EAL, so offline commands use it too.
 */
#pragma once

#include "base/common.h"

#define MEMORY_ANY_NODE (-1)

enum memory_use {
    MEMORY_RESIDENT,  /* touched now, so that a worker never takes a page fault on it */
    MEMORY_ON_DEMAND, /* costs nothing until it is written */
};

/* For a table that a worker on `node` would use. Offline there is no node, and no worker to spare.
 */
static inline enum memory_use memory_use_on(int node)
{
    return node == MEMORY_ANY_NODE ? MEMORY_ON_DEMAND : MEMORY_RESIDENT;
}

/* NULL when the memory cannot be had. */
void *memory_reserve(size_t bytes, int node, enum memory_use use);

/* Accepts NULL. */
void memory_release(void *memory);
