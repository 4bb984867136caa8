#include "net/ranges.h"

#include "base/random.h"
#include "stand.h"

#define RANGE_COUNT 3000
#define PROBES      4000

static struct range all[RANGE_COUNT];

/* Few bits vary, so that ranges often nest, repeat and adjoin. */
static struct address any_address(struct random *random)
{
    struct address address = {.halves = {random_next(random) & 0x8000008100c3ff0f,
                                         random_next(random) & 0x0100000000000080}};

    return random_below(random, 2) ? address
                                   : address_from_v4((uint32_t)random_next(random) & 0x83c1ff0f);
}

/* The narrower tend to rank lower, or nearly all would be dropped as hidden. */
static void choose_ranges(struct random *random, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct address address = any_address(random);
        unsigned bits = address_is_v4(&address) ? 112 + random_below(random, 17)
                                                : 16 + random_below(random, 113);

        all[i] = (struct range){{address, (uint8_t)bits}, 128 - bits + random_below(random, 8)};
    }
}

static uint32_t lowest_by_scanning(size_t count, const struct address *address)
{
    uint32_t lowest = RANK_NONE;

    for (size_t i = 0; i < count; i++) {
        if (prefix_contains(&all[i].prefix, address))
            lowest = MIN(lowest, all[i].rank);
    }
    return lowest;
}

static void check_against_scanning(const struct ranges *ranges, size_t count, struct random *random)
{
    size_t faults = 0;

    for (size_t i = 0; i < PROBES; i++) {
        struct address address = i < count / 2 ? all[i].prefix.address : any_address(random);

        faults += ranges_find(ranges, &address) != lowest_by_scanning(count, &address);
    }
    CHECK_EQUAL(faults, 0);
}

TEST(ranges, a_small_set_agrees_with_a_scan_and_wants_nothing_of_eal)
{
    struct random random = {1};

    for (size_t count = 0; count < RANGES_LEAST_FOR_LPM; count = 2 * count + 1) {
        choose_ranges(&random, count);

        struct ranges *ranges = ranges_create(all, count);

        REQUIRE(ranges);
        CHECK_EQUAL(ranges_eal_bytes(ranges), 0);
        CHECK_EQUAL(ranges_accelerate(ranges), 0);
        check_against_scanning(ranges, count, &random);
        ranges_destroy(ranges);
    }
}

TEST(ranges, a_large_set_agrees_with_a_scan_with_lpm_and_without)
{
    struct random random = {2};

    stand_start(1000000); /* for EAL */
    choose_ranges(&random, RANGE_COUNT);
    all[0].rank = RANK_MOST;
    REQUIRE(prefix_parse(TEXT("::/0"), &all[0].prefix));

    struct ranges *ranges = ranges_create(all, RANGE_COUNT);

    REQUIRE(ranges);
    check_against_scanning(ranges, RANGE_COUNT, &random);
    CHECK_EQUAL(ranges_accelerate(ranges), 2);
    check_against_scanning(ranges, RANGE_COUNT, &random);
    ranges_destroy(ranges);
    stand_stop();
}
