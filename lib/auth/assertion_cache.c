#include "auth/assertion.h"
#include "base/memory.h"

#define SETS 4096
#define WAYS 4

/* With the backdating and the rounding, this leaves half a lifetime. */
#define REUSE (24 * SECOND)

#define MOST_NAME_BYTES 320 /* a user, an account and a service */

struct set {
    uint64_t hashes[WAYS];
    nanos signed_at[WAYS];
};

struct entry {
    uint16_t name_length;
    uint16_t token_length;
    char name[MOST_NAME_BYTES];
    char token[ASSERTION_MAX_BYTES];
};

struct assertion_cache {
    const struct assertion_key *key;
    struct hash_key hash_key;
    _Alignas(CACHE_LINE) struct set sets[SETS];
    struct entry entries[SETS][WAYS];
};

struct assertion_cache *assertion_cache_create(const struct assertion_key *key,
                                               const struct hash_key *hash_key, int node)
{
    struct assertion_cache *cache = memory_reserve(sizeof *cache, node, MEMORY_ON_DEMAND);

    if (cache) {
        cache->key = key;
        cache->hash_key = *hash_key;
    }
    return cache;
}

/* The way that has this hash, else the oldest. */
static size_t choose_way(const struct set *set, uint64_t hash)
{
    size_t oldest = 0;

    for (size_t way = 0; way < WAYS; way++) {
        if (set->hashes[way] == hash)
            return way;
        if (set->signed_at[way] < set->signed_at[oldest])
            oldest = way;
    }
    return oldest;
}

struct text assertion_cache_get(struct assertion_cache *cache,
                                const struct assertion_claims *claims, nanos wall_time)
{
    char name_bytes[MOST_NAME_BYTES];
    struct writer name = WRITER_ON(name_bytes);

    /* No name holds a line end. */
    writer_add(&name, claims->service);
    writer_add_char(&name, '\n');
    writer_add(&name, claims->user);
    writer_add_char(&name, '\n');
    writer_add(&name, claims->account);
    if (name.overflowed)
        return TEXT("");

    uint64_t hash = hash_bytes(&cache->hash_key, name.bytes, name.length);
    struct set *set = &cache->sets[hash % SETS];
    size_t way = choose_way(set, hash);
    struct entry *entry = &cache->entries[hash % SETS][way];

    /* The difference is unsigned, so a clock that is set back renews it too. */
    if (LIKELY(wall_time - set->signed_at[way] < REUSE &&
               text_equal((struct text){entry->name, entry->name_length}, writer_text(&name))))
        return (struct text){entry->token, entry->token_length};

    struct writer token = WRITER_ON(entry->token);

    entry->name_length = 0;
    if (!assertion_sign(cache->key, claims, wall_time, &token))
        return TEXT("");
    set->hashes[way] = hash;
    set->signed_at[way] = wall_time;
    memcpy(entry->name, name.bytes, name.length);
    entry->name_length = (uint16_t)name.length;
    entry->token_length = (uint16_t)token.length;
    return writer_text(&token);
}
