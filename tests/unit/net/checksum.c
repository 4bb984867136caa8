#include "net/checksum.h"

#include <stdlib.h>

#include "base/random.h"
#include "frame.h"

TEST(checksum, the_example_of_rfc_1071)
{
    static const uint8_t bytes[] = {0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7};

    CHECK_EQUAL(naive_sum(0, bytes, sizeof bytes), 0xddf2);
    CHECK_EQUAL(be16toh(checksum_fold(checksum_sum_words(bytes, 2))), 0xddf2);
    CHECK_EQUAL(be16toh(checksum_finish(checksum_sum(bytes, sizeof bytes))), 0x220d);
}

/* The bytes end where their allocation does, so that a sanitizer sees any read past them. */
static bool sums_agree(const uint8_t *source, size_t length, size_t alignment, uint16_t wanted)
{
    uint8_t *memory = malloc(MAX(alignment + length, 1));

    REQUIRE(memory);

    const uint8_t *bytes = memcpy(memory + alignment, source, length);
    bool agree = be16toh(checksum_fold(checksum_sum(bytes, length))) == wanted &&
                 be16toh(checksum_fold(checksum_sum_narrow(bytes, length))) == wanted &&
                 be16toh(checksum_fold(checksum_sum_portable(bytes, length))) == wanted;

    free(memory);
    return agree;
}

TEST(checksum, vector_portable_and_naive_sums_agree_at_every_length_and_alignment)
{
    struct random random = {1};
    uint8_t patterns[2][1600];
    unsigned wrong = 0;

    memset(patterns[0], 0xff, sizeof patterns[0]);
    for (size_t i = 0; i < sizeof patterns[1]; i++)
        patterns[1][i] = (uint8_t)random_next(&random);
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        for (size_t length = 0; length <= sizeof patterns[i]; length++) {
            uint16_t wanted = naive_sum(0, patterns[i], length);

            for (size_t alignment = 0; alignment < 32; alignment++)
                wrong += !sums_agree(patterns[i], length, alignment, wanted);
        }
    }
    CHECK_EQUAL(wrong, 0);
}

TEST(checksum, folding_keeps_every_carry)
{
    CHECK_EQUAL(checksum_fold(0), 0);
    CHECK_EQUAL(checksum_fold(UINT64_MAX), 0xffff);
    CHECK_EQUAL(checksum_fold(0xffffffff00000001), 1);
    CHECK_EQUAL(checksum_fold(0xffff0001), 1);
}

TEST(checksum, no_lane_overflows_at_the_greatest_length)
{
    static const uint8_t fillings[] = {0x00, 0x7f, 0x80, 0xff};
    static uint8_t bytes[UINT16_MAX + 1];

    for (size_t i = 0; i < COUNT_OF(fillings); i++) {
        memset(bytes, fillings[i], sizeof bytes);
        for (size_t length = sizeof bytes - 1; length <= sizeof bytes; length++)
            CHECK(sums_agree(bytes, length, 0, naive_sum(0, bytes, length)));
    }
}

TEST(checksum, a_sum_verifies_just_when_it_folds_to_all_ones)
{
    struct random random = {2};

    for (int round = 0; round < 1000; round++) {
        uint64_t sum = 1 + random_below(&random, 1ULL << 48);
        uint64_t finished = sum + checksum_finish(sum);

        REQUIRE(checksum_verifies(finished));
        REQUIRE(!checksum_verifies(finished + 1) && !checksum_verifies(finished - 1));
    }
}
