/* The Internet checksum (RFC 1071). Sums are in memory order and add up as plain integers, so long
 * as each run of bytes starts at an even offset of the whole. */
#pragma once

#include "base/address.h"

/* Of at most 64 KiB. */
uint64_t checksum_sum(const void *bytes, size_t length);

/* What that falls back on: AVX2 at most, and no vectors at all. */
uint64_t checksum_sum_narrow(const void *bytes, size_t length);
uint64_t checksum_sum_portable(const void *bytes, size_t length);

/* For a header whose size is known when compiling. */
static inline uint64_t checksum_sum_words(const void *bytes, size_t words)
{
    uint64_t sum = 0;

    for (size_t i = 0; i < words; i++) {
        uint32_t word;

        memcpy(&word, (const char *)bytes + i * sizeof word, sizeof word);
        sum += word;
    }
    return sum;
}

static inline uint16_t checksum_fold(uint64_t sum)
{
    /* Adding a word to its own rotation leaves the end-around sum in its upper half. */
    uint32_t half = (uint32_t)((sum + (sum << 32 | sum >> 32)) >> 32);

    return (uint16_t)((half + (half << 16 | half >> 16)) >> 16);
}

static inline uint16_t checksum_finish(uint64_t sum)
{
    return (uint16_t)~checksum_fold(sum);
}

/* Whether a sum that is not 0 verifies. This takes one multiplication, and folding takes more. */
static inline bool checksum_verifies(uint64_t sum)
{
    return sum % UINT16_MAX == 0;
}

/* The mapping prefix of an IPv4 address sums to a ones' complement zero, and can be left out. */
static inline uint64_t checksum_addresses(const struct address *a, const struct address *b,
                                          bool is_v4)
{
    uint64_t sum = (uint64_t)a->words[3] + b->words[3];

    if (!is_v4)
        sum += checksum_sum_words(a, 3) + checksum_sum_words(b, 3);
    return sum;
}

static inline uint64_t checksum_pseudo_header(uint64_t addresses, uint8_t protocol, uint16_t length)
{
    return addresses + htobe32((uint32_t)protocol << 16 | length);
}
