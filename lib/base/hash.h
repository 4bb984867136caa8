/* Keyed hashes for outside input. The key is a secret chosen at start. */
#pragma once

#include "base/block.h"

struct hash_key {
    uint64_t words[2];
};

/* SipHash-1-3: for results that stand in for their input, or that outsiders get to see. */
uint64_t hash_bytes(const struct hash_key *key, const void *bytes, size_t length);

/* A folded multiply: enough to pick a bucket, once both arguments are mixed with a secret. */
static inline uint64_t hash_mix(uint64_t a, uint64_t b)
{
    unsigned __int128 product = (unsigned __int128)a * b;

    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

#define HASH_NAME_BYTES 128

struct name_key {
    uint64_t blocks[HASH_NAME_BYTES / BLOCK_BYTES][2]; /* the first is for a name's last block */
    uint64_t length;
    uint64_t finish[2];
};

struct name_key name_key_from(const struct hash_key *key);

static inline unsigned __int128 hash_block(const uint64_t *key, byte_block block)
{
    block_words words = (block_words)block;

    return (unsigned __int128)(words[0] + key[0]) * (words[1] + key[1]);
}

/* NH, the universal hash of UMAC (RFC 4418), on 64-bit words: whoever does not know the key cannot
 * choose names that collide. Unlike hash_bytes(), its results must never be shown. `name` has from
 * 1 to HASH_NAME_BYTES bytes. */
static inline uint64_t hash_name(const struct name_key *key, struct text name)
{
    unsigned __int128 sum = (unsigned __int128)name.length * key->length +
                            hash_block(key->blocks[0], block_ending(name));

    for (size_t i = 1; i * BLOCK_BYTES < name.length; i++)
        sum += hash_block(key->blocks[i], block_at(name.bytes + (i - 1) * BLOCK_BYTES));
    return hash_mix((uint64_t)sum ^ key->finish[0], (uint64_t)(sum >> 64) ^ key->finish[1]);
}
