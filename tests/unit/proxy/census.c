#include "proxy/census.h"

#include "base/memory.h"
#include "base/random.h"
#include "harness.h"

#define ADDRESSES 200
#define MOST      64

static const struct hash_key key = {{1, 2}};

TEST(census, counts_stay_exact_through_churn_in_a_full_table)
{
    struct random random = {1};
    uint32_t counts[ADDRESSES] = {0};
    uint32_t held[MOST];
    struct census census;
    unsigned wrong = 0;

    REQUIRE(census_init(&census, MOST, &key, MEMORY_ANY_NODE));
    for (uint32_t turn = 0; turn < 3000; turn++) {
        uint32_t *place = &held[turn < MOST ? turn : random_below(&random, MOST)];
        struct address address;

        if (turn >= MOST) {
            address = address_from_v4(*place);
            census_remove(&census, &address);
            counts[*place]--;
        }
        *place = (uint32_t)random_below(&random, ADDRESSES);
        address = address_from_v4(*place);
        census_add(&census, &address);
        counts[*place]++;
        for (uint32_t i = 0; i < ADDRESSES; i++) {
            address = address_from_v4(i);
            wrong += census_count(&census, &address) != counts[i];
        }
    }
    CHECK_EQUAL(wrong, 0);
    census_uninit(&census);
}

TEST(census, an_ipv6_address_is_its_64)
{
    const struct address one = {.halves = {7, 1}};
    const struct address neighbour = {.halves = {7, 2}};
    const struct address other = {.halves = {8, 1}};
    struct census census;

    REQUIRE(census_init(&census, MOST, &key, MEMORY_ANY_NODE));
    census_add(&census, &one);
    census_add(&census, &neighbour);
    CHECK_EQUAL(census_count(&census, &one), 2);
    CHECK_EQUAL(census_count(&census, &other), 0);
    census_uninit(&census);
}
