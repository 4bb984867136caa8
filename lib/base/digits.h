/* Decimal numbers for the per-request path: eight digits at a time, with no loop over them. */
#pragma once

#include <endian.h>
#include <string.h>

#include "base/common.h"

#define DIGITS_GROUP 100000000
#define DIGITS_ZEROS 0x3030303030303030U

/* The digits of a number below DIGITS_GROUP, the first in the lowest byte. Each step splits every
 * lane in two, and divides by multiplying. */
static inline uint64_t digits_spread(uint64_t number)
{
    uint64_t fours = number / 10000 | number % 10000 << 32;
    uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007f0000007fU;
    uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
    uint64_t tens = (twos * 103 >> 10) & 0x000f000f000f000fU;

    return tens | (twos - 10 * tens) << 8;
}

static inline char *digits_put_group(char *to, uint64_t digits, unsigned skipped)
{
    uint64_t bytes = htole64((digits | DIGITS_ZEROS) >> 8 * skipped);

    memcpy(to, &bytes, sizeof bytes);
    return to + sizeof bytes - skipped;
}

/* Writes a number below 10^16 and returns its end. It may spoil up to seven bytes past that. */
static inline char *digits_put(char *to, uint64_t number)
{
    if (number < 100) {
        *to = (char)('0' + number / 10);
        to += number >= 10;
        *to = (char)('0' + number % 10);
        return to + 1;
    }

    bool is_long = number >= DIGITS_GROUP;
    uint64_t first = digits_spread(is_long ? number / DIGITS_GROUP : number);

    to = digits_put_group(to, first, (unsigned)__builtin_ctzll(first) / 8);
    return is_long ? digits_put_group(to, digits_spread(number % DIGITS_GROUP), 0) : to;
}
