#include "bench/footprint.h"

#include <stdio.h>
#include <stdlib.h>

static size_t resident_bytes(void)
{
    FILE *status = fopen("/proc/self/status", "r");
    size_t kilobytes = 0;
    char line[256];

    if (!status)
        return 0;
    while (fgets(line, sizeof line, status)) {
        struct text value = text_of(line);
        struct text name = text_cut(&value, ':');

        if (text_equal(name, TEXT("VmRSS")) || text_equal(name, TEXT("HugetlbPages")))
            kilobytes += strtoul(value.bytes, NULL, 10);
    }
    fclose(status);
    return kilobytes * 1024;
}

static size_t pool_bytes(const struct rte_mempool *pool)
{
    return (size_t)pool->size * (pool->header_size + pool->elt_size + pool->trailer_size);
}

size_t footprint_of_gateway(struct rig *rig)
{
    tcp_stack_uninit(&rig->stack);

    size_t resident = resident_bytes();

    return resident - MIN(resident, pool_bytes(rig->pool) + pool_bytes(rig->wire_pool));
}
