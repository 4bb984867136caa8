#include "base/hash.h"

#include "harness.h"

/* From: openssl mac -macopt hexkey:000102030405060708090a0b0c0d0e0f -macopt size:8
 *                   -macopt c-rounds:1 -macopt d-rounds:3 SIPHASH */
TEST(hash, it_is_siphash_1_3)
{
    static const struct {
        size_t length;
        uint64_t printed;
    } cases[] = {
        {0, 0xdcc40f055801acab},  {1, 0x93ca577df39bf4c9},  {3, 0xfbf7dde7b80af88b},
        {4, 0x2883d388605775cf},  {5, 0x673b53492fd5f9de},  {7, 0x4011b19b987d92d3},
        {8, 0x8e9a298d11959036},  {9, 0xe43d066cb38ea425},  {15, 0x5699512a6dd820d3},
        {16, 0x668b907d1add4fcc}, {63, 0xa8b3bbb76290199d},
    };
    const struct hash_key key = {{0x0706050403020100, 0x0f0e0d0c0b0a0908}};
    uint8_t bytes[63];

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)i;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        CHECK_EQUAL(__builtin_bswap64(hash_bytes(&key, bytes, cases[i].length)), cases[i].printed);
}

TEST(hash, every_bit_of_a_name_its_length_and_the_key_change_its_hash)
{
    const struct name_key key = name_key_from(&(struct hash_key){{1, 2}});
    const struct name_key other = name_key_from(&(struct hash_key){{1, 3}});
    char bytes[HASH_NAME_BYTES] = {0};
    unsigned collisions = 0;

    for (size_t length = 1; length <= sizeof bytes; length++) {
        struct text name = {bytes, length};
        uint64_t plain = hash_name(&key, name);

        collisions += plain == hash_name(&other, name);
        for (size_t shorter = 1; shorter < length; shorter++)
            collisions += plain == hash_name(&key, text_first(name, shorter));
        for (size_t bit = 0; bit < 8 * length; bit++) {
            bytes[bit / 8] = (char)(1 << bit % 8);
            collisions += plain == hash_name(&key, name);
            bytes[bit / 8] = 0;
        }
    }
    CHECK_EQUAL(collisions, 0);
}

TEST(hash, names_that_count_up_spread_over_the_buckets)
{
    const struct name_key key = name_key_from(&(struct hash_key){{1, 2}});
    unsigned buckets[256] = {0};

    for (uint32_t number = 0; number < 256 * 400; number++)
        buckets[hash_name(&key, (struct text){(char *)&number, sizeof number}) % 256]++;
    for (size_t i = 0; i < COUNT_OF(buckets); i++)
        CHECK(buckets[i] > 300 && buckets[i] < 500);
}
