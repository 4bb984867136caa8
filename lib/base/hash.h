/* Keyed hashes for outside input. The key is a secret chosen at start. */
#pragma once

#include "base/common.h"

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
