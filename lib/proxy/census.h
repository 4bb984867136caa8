/* How many connections each address has on one worker. An IPv6 address is its /64. */
#pragma once

#include "base/address.h"
#include "base/hash.h"

/* Addresses are told apart by 39 bits of a keyed hash, which also say where an entry belongs. */
struct census_entry {
    uint64_t count : 25; /* 0 if the entry is vacant */
    uint64_t tag : 39;
};

struct census {
    struct census_entry *entries;
    uint32_t mask;
    uint64_t key[3];
};

/* For up to `most` connections at once. False when memory is short. census_uninit() is safe after
 * that, and on a census that is zeroed. */
bool census_init(struct census *census, uint32_t most, const struct hash_key *key, int node);
void census_uninit(struct census *census);

uint32_t census_count(const struct census *census, const struct address *address);
void census_add(struct census *census, const struct address *address);
void census_remove(struct census *census, const struct address *address);
