#include "usage/slate.h"

#include "base/memory.h"
#include "harness.h"

static bool add(struct slate *slate, uint32_t name, uint64_t requests)
{
    return slate_add(slate, (struct text){(const char *)&name, sizeof name},
                     &(struct slate_sums){.requests = requests}, SLATE_ROWS);
}

TEST(slate, a_full_one_still_counts_its_own_and_thinning_keeps_the_top)
{
    struct slate *slate = slate_create(&(struct hash_key){{1, 2}}, MEMORY_ANY_NODE);
    const struct slate_row *top[2];

    for (uint32_t name = 0; name < SLATE_ROWS; name++)
        REQUIRE(add(slate, name, name == 9000 ? 50 : 1));
    CHECK(!add(slate, SLATE_ROWS, 1));
    CHECK(add(slate, 7, 9));
    REQUIRE(slate_rank(slate, top, COUNT_OF(top)) == 2);
    CHECK(top[0]->sums.requests == 50 && top[1]->sums.requests == 10);

    slate_thin(slate, 2);
    CHECK(add(slate, 7, 90) && add(slate, SLATE_ROWS, 1));
    CHECK_EQUAL(slate->count, 3);
    REQUIRE(slate_rank(slate, top, COUNT_OF(top)) == 2);
    CHECK(top[0]->sums.requests == 100 && top[1]->sums.requests == 50);
    memory_release(slate);
}
