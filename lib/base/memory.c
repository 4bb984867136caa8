#include "base/memory.h"

#include <numa.h>
#include <sanitizer/asan_interface.h>
#include <string.h>
#include <sys/mman.h>

#define HUGE_PAGE_BYTES (2UL << 20)

/* Stands just before the memory that is handed out. */
struct mapping {
    _Alignas(CACHE_LINE) void *start;
    size_t bytes;
};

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
    madvise(start, mapped, MADV_HUGEPAGE);

    char *memory = (char *)roundup((uintptr_t)start + sizeof(struct mapping), alignment);

    ((struct mapping *)memory)[-1] = (struct mapping){start, mapped};
    if (use == MEMORY_RESIDENT)
        memset(memory, 0, bytes);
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
