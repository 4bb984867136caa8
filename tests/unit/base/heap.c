#include "base/heap.h"
#include "base/random.h"
#include "harness.h"

#define ITEMS 50

TEST(heap, keeps_the_least_key_first_through_moves_and_removals)
{
    struct random random = {1};
    uint64_t keys[ITEMS] = {0}; /* 0: not in the heap */
    struct heap heap;

    REQUIRE(heap_init(&heap, ITEMS));
    for (int round = 0; round < 20000; round++) {
        uint32_t item = random_below(&random, ITEMS);
        uint64_t least = UINT64_MAX;

        if (keys[item] && random_below(&random, 2)) {
            heap_remove(&heap, item);
            keys[item] = 0;
        } else {
            keys[item] = 1 + random_below(&random, 1000);
            heap_set(&heap, item, keys[item]);
        }
        for (int i = 0; i < ITEMS; i++)
            least = keys[i] ? MIN(least, keys[i]) : least;
        REQUIRE(heap.count ? keys[heap.nodes[0].item] == least : least == UINT64_MAX);
    }
    CHECK(heap.count > 0);
    heap_uninit(&heap);
}
