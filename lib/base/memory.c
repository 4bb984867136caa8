#include "base/memory.h"

#include <numa.h>
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#define SMALL_PAGE_BYTES 4096
#define HUGE_PAGE_BYTES  (2UL << 20)

/* Most tables that are filled on demand never get far. Their start stays on small pages, since the
 * kernel clears the whole of a huge one at the first touch. */
#define SMALL_START_BYTES (256UL << 10)

/* Stands just before the memory that is handed out. */
struct mapping {
    _Alignas(CACHE_LINE) void *start;
    size_t bytes;
};

/* The kernel has cleared the pages, so one store for each will do. */
static void touch(volatile char *memory, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += SMALL_PAGE_BYTES)
        memory[at] = 0;
    if (bytes)
        memory[bytes - 1] = 0;
}

void *memory_reserve(size_t bytes, int node, enum memory_use use)
{
    size_t alignment = bytes >= HUGE_PAGE_BYTES ? HUGE_PAGE_BYTES : CACHE_LINE;
    size_t mapped = alignment + bytes + 2 * sizeof(struct mapping);
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | (use == MEMORY_ON_DEMAND ? MAP_NORESERVE : 0);
    char *start = mmap(NULL, mapped, PROT_READ | PROT_WRITE, flags, -1, 0);

    if (start == MAP_FAILED)
        return NULL;
    if (node != MEMORY_ANY_NODE && numa_available() >= 0 && numa_max_node() > 0)
        numa_tonode_memory(start, mapped, node);

    size_t small = use == MEMORY_ON_DEMAND && bytes >= HUGE_PAGE_BYTES ? SMALL_START_BYTES : 0;
    char *huge = (char *)roundup((uintptr_t)start + sizeof(struct mapping) + small, alignment);
    char *memory = huge - small;

    if (bytes >= HUGE_PAGE_BYTES)
        madvise(huge, bytes - small, MADV_HUGEPAGE);
    ((struct mapping *)memory)[-1] = (struct mapping){start, mapped};
    if (use == MEMORY_RESIDENT)
        touch(memory, bytes);
    ASAN_POISON_MEMORY_REGION(memory + bytes, sizeof(struct mapping));
    return memory;
}

void memory_release(void *memory)
{
    if (!memory)
        return;

    struct mapping mapping = ((struct mapping *)memory)[-1];

    ASAN_UNPOISON_MEMORY_REGION(mapping.start, mapping.bytes);
    munmap(mapping.start, mapping.bytes);
}
