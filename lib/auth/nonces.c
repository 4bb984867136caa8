#include "auth/nonces.h"

#include <stdatomic.h>

#include "base/memory.h"

/* With twice as many slots as nonces, about one in 10^7 finds its bucket full. */
#define BUCKET_SLOTS 64

/* A slot has 32 bits of a nonce's hash above the last second in which that counts. */
struct nonces {
    struct hash_key key;
    size_t bucket_count;
    _Alignas(CACHE_LINE) _Atomic uint64_t buckets[][BUCKET_SLOTS];
};

struct nonces *nonces_create(const struct hash_key *key, size_t capacity, bool is_resident)
{
    size_t bucket_count = (2 * capacity + BUCKET_SLOTS - 1) / BUCKET_SLOTS;
    struct nonces *nonces =
        memory_reserve(sizeof *nonces + bucket_count * sizeof *nonces->buckets, MEMORY_ANY_NODE,
                       is_resident ? MEMORY_RESIDENT : MEMORY_ON_DEMAND);

    if (nonces) {
        nonces->key = *key;
        nonces->bucket_count = bucket_count;
    }
    return nonces;
}

void nonces_destroy(struct nonces *nonces)
{
    memory_release(nonces);
}

size_t nonces_room(const struct nonces *nonces)
{
    return nonces->bucket_count * BUCKET_SLOTS;
}

static bool is_current(uint64_t slot, uint32_t now)
{
    return slot && (uint32_t)slot >= now;
}

static unsigned count_copies(_Atomic uint64_t *bucket, uint64_t entry, uint32_t now)
{
    unsigned copies = 0;

    for (size_t i = 0; i < BUCKET_SLOTS; i++) {
        uint64_t slot = atomic_load(&bucket[i]);

        copies += slot >> 32 == entry >> 32 && is_current(slot, now);
    }
    return copies;
}

static bool insert(_Atomic uint64_t *bucket, uint64_t entry, uint32_t now)
{
    for (size_t i = 0; i < BUCKET_SLOTS; i++) {
        uint64_t slot = atomic_load(&bucket[i]);

        if (!is_current(slot, now) && atomic_compare_exchange_strong(&bucket[i], &slot, entry))
            return true;
    }
    return false;
}

enum proof_failure nonces_spend(struct nonces *nonces, struct text key_id, struct text nonce,
                                uint32_t now, uint32_t until)
{
    struct hash_key key = nonces->key;

    key.words[0] ^= hash_bytes(&nonces->key, key_id.bytes, key_id.length);

    uint64_t hash = hash_bytes(&key, nonce.bytes, nonce.length);
    _Atomic uint64_t *bucket = nonces->buckets[(uint32_t)hash * nonces->bucket_count >> 32];
    uint64_t entry = hash >> 32 << 32 | until;

    if (count_copies(bucket, entry, now))
        return PROOF_REPLAYED;
    if (!insert(bucket, entry, now))
        return PROOF_NONCES_FULL;

    /* Two workers may have come this far with one nonce. All these accesses are sequentially
     * consistent, so the later to insert sees both copies. */
    return count_copies(bucket, entry, now) > 1 ? PROOF_REPLAYED : PROOF_HOLDS;
}
