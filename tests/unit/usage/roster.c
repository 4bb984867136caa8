#include "usage/roster.h"
#include "base/random.h"
#include "harness.h"

#define CAPACITY 16
#define IDS      40

TEST(roster, finds_exactly_what_it_holds_while_entries_are_reused)
{
    struct random random = {1};
    bool holds[IDS] = {0};
    struct roster roster;

    REQUIRE(roster_init(&roster, CAPACITY, sizeof(struct roster_entry)));
    for (int round = 0; round < 20000; round++) {
        uint64_t index = random_below(&random, IDS);
        uint64_t id = (index + 1) * (roster.bucket_mask + 1) / 2; /* two buckets for all */
        uint32_t number = roster_find(&roster, id);

        REQUIRE(holds[index] ? number < CAPACITY : number == ROSTER_ABSENT);
        if (holds[index]) {
            roster_remove(&roster, number);
            holds[index] = false;
        } else if (roster.count < CAPACITY) {
            roster_insert(&roster, id);
            holds[index] = true;
        }
    }
    CHECK_EQUAL(roster.extent, CAPACITY);
    roster_uninit(&roster);
}

TEST(roster, a_reader_led_into_another_chain_does_not_conclude_absence)
{
    struct roster roster;

    REQUIRE(roster_init(&roster, CAPACITY, sizeof(struct roster_entry)));

    uint64_t buckets = roster.bucket_mask + 1;

    roster_insert(&roster, buckets);

    /* What a reader sees when the entry under it has moved to bucket 1. */
    atomic_store(&roster_at(&roster, roster_insert(&roster, 2 * buckets))->next, ROSTER_END | 1);
    CHECK_EQUAL(roster_find(&roster, buckets), ROSTER_UNSURE);
    roster_uninit(&roster);
}
