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
