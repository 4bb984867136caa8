#include "base/memory.h"

#include "harness.h"

TEST(memory, it_is_zeroed_and_aligned_at_any_size)
{
    static const size_t sizes[] = {1, 4096, (2 << 20) + 1};

    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        char *memory = memory_reserve(sizes[i], MEMORY_ANY_NODE, MEMORY_ON_DEMAND);

        REQUIRE(memory);
        CHECK_EQUAL((uintptr_t)memory % (sizes[i] > 2 << 20 ? 4096 : CACHE_LINE), 0);
        CHECK(!memory[0] && !memory[sizes[i] - 1]);
        memory_release(memory);
    }
    CHECK(!memory_reserve(SIZE_MAX / 2, MEMORY_ANY_NODE, MEMORY_ON_DEMAND));
}
