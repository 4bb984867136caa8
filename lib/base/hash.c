#include "base/hash.h"

#include <endian.h>

#include "base/block.h"

struct sip {
    uint64_t v0, v1, v2, v3;
};

static inline uint64_t rotate(uint64_t word, int bits)
{
    return word << bits | word >> (64 - bits);
}

static inline void sip_round(struct sip *sip)
{
    sip->v0 += sip->v1;
    sip->v2 += sip->v3;
    sip->v1 = rotate(sip->v1, 13) ^ sip->v0;
    sip->v3 = rotate(sip->v3, 16) ^ sip->v2;
    sip->v0 = rotate(sip->v0, 32) + sip->v3;
    sip->v2 += sip->v1;
    sip->v1 = rotate(sip->v1, 17) ^ sip->v2;
    sip->v3 = rotate(sip->v3, 21) ^ sip->v0;
    sip->v2 = rotate(sip->v2, 32);
}

static inline void sip_absorb(struct sip *sip, uint64_t word)
{
    sip->v3 ^= word;
    sip_round(sip);
    sip->v0 ^= word;
}

/* The bytes that follow the last whole word, as a little-endian number. */
static inline uint64_t remainder_of(const char *bytes, size_t length)
{
    uint64_t word = 0;

    /* Two shifts, since one of all 64 bits is undefined. */
    if (length >= 8)
        return le64toh(block_word_at(bytes + length - 8, 8)) >> 8 >> (56 - 8 * (length % 8));
    if (length >= 4)
        return le64toh(block_word_at(bytes, 4)) | le64toh(block_word_at(bytes + length - 4, 4))
                                                      << 8 * (length - 4);
    for (size_t i = 0; i < length; i++)
        word |= (uint64_t)(uint8_t)bytes[i] << 8 * i;
    return word;
}

uint64_t hash_bytes(const struct hash_key *key, const void *bytes, size_t length)
{
    struct sip sip = {
        key->words[0] ^ 0x736f6d6570736575,
        key->words[1] ^ 0x646f72616e646f6d,
        key->words[0] ^ 0x6c7967656e657261,
        key->words[1] ^ 0x7465646279746573,
    };
    const char *next = bytes;

    for (const char *end = next + length / 8 * 8; next != end; next += 8)
        sip_absorb(&sip, le64toh(block_word_at(next, 8)));
    sip_absorb(&sip, (uint64_t)length << 56 | remainder_of(bytes, length));

    sip.v2 ^= 0xff;
    sip_round(&sip);
    sip_round(&sip);
    sip_round(&sip);
    return sip.v0 ^ sip.v1 ^ sip.v2 ^ sip.v3;
}

struct name_key name_key_from(const struct hash_key *key)
{
    uint64_t words[sizeof(struct name_key) / sizeof(uint64_t)];
    struct name_key result;

    for (uint64_t i = 0; i < COUNT_OF(words); i++)
        words[i] = hash_bytes(key, &i, sizeof i);
    memcpy(&result, words, sizeof result);
    return result;
}
