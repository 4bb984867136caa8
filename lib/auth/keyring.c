#include "auth/keyring.h"

#include <stdatomic.h>

#include "base/memory.h"
#include "base/suggest.h"

struct entry {
    struct signing_key *key;
    _Atomic bool is_revoked;
};

/* Whatever leads to an entry is stored with release and loaded with acquire, so that a worker sees
 * the key whole. */
struct keyring {
    struct hash_key hash_key;
    _Atomic uint32_t *index; /* open addressing; an entry's place plus one, or 0 */
    size_t index_mask;
    const struct signing_key *_Atomic only_key; /* NULL unless just one is in force */
    const struct entry *_Atomic issuers[KEYRING_MOST_ISSUERS];
    _Atomic size_t issuer_count;

    /* The control core's own. */
    size_t capacity;
    size_t count;
    size_t count_in_force;
    struct entry entries[];
};

struct keyring *keyring_create(const struct hash_key *hash_key, size_t configured_count)
{
    size_t capacity = configured_count + KEYRING_MOST_ADDED;
    size_t slots = 1;
    struct keyring *keyring = memory_reserve(sizeof *keyring + capacity * sizeof(struct entry),
                                             MEMORY_ANY_NODE, MEMORY_ON_DEMAND);

    if (!keyring)
        return NULL;
    while (slots < 2 * capacity)
        slots *= 2;
    keyring->hash_key = *hash_key;
    keyring->capacity = capacity;
    keyring->index_mask = slots - 1;
    keyring->index =
        memory_reserve(slots * sizeof *keyring->index, MEMORY_ANY_NODE, MEMORY_RESIDENT);
    if (keyring->index)
        return keyring;
    memory_release(keyring);
    return NULL;
}

void keyring_destroy(struct keyring *keyring)
{
    if (!keyring)
        return;
    for (size_t i = 0; i < keyring->count; i++)
        signing_key_destroy(keyring->entries[i].key);
    memory_release((void *)keyring->index);
    memory_release(keyring);
}

/* Relaxed: it guards no other data. */
static bool is_in_force(const struct entry *entry)
{
    return !atomic_load_explicit(&entry->is_revoked, memory_order_relaxed);
}

/* The slot that has this id, or else the free one where it belongs. */
static _Atomic uint32_t *slot_for(const struct keyring *keyring, struct text id, uint32_t *number)
{
    for (uint64_t at = hash_bytes(&keyring->hash_key, id.bytes, id.length);; at++) {
        _Atomic uint32_t *slot = &keyring->index[at & keyring->index_mask];

        *number = atomic_load_explicit(slot, memory_order_acquire);
        if (!*number || text_equal(keyring->entries[*number - 1].key->id, id))
            return slot;
    }
}

const struct signing_key *keyring_find(const struct keyring *keyring, struct text id)
{
    uint32_t number;

    slot_for(keyring, id, &number);
    if (!number || !is_in_force(&keyring->entries[number - 1]))
        return NULL;
    return keyring->entries[number - 1].key;
}

const struct signing_key *keyring_find_unnamed(const struct keyring *keyring, struct text issuer)
{
    size_t count = atomic_load_explicit(&keyring->issuer_count, memory_order_acquire);
    const struct entry *newest = NULL;

    for (size_t i = 0; i < count; i++) {
        const struct entry *entry =
            atomic_load_explicit(&keyring->issuers[i], memory_order_acquire);

        if (is_in_force(entry) && text_equal(entry->key->issuer, issuer) &&
            (!newest || entry > newest))
            newest = entry;
    }
    return newest ? newest->key : atomic_load_explicit(&keyring->only_key, memory_order_acquire);
}

const struct signing_key *keyring_next(const struct keyring *keyring, size_t *cursor)
{
    while (*cursor < keyring->count) {
        const struct entry *entry = &keyring->entries[(*cursor)++];

        if (is_in_force(entry))
            return entry->key;
    }
    return NULL;
}

/* KEYRING_MOST_ISSUERS if there is none. */
static size_t free_issuer_place(const struct keyring *keyring)
{
    size_t place = 0;

    while (place < keyring->issuer_count && is_in_force(keyring->issuers[place]))
        place++;
    return place;
}

bool keyring_admits(const struct keyring *keyring, const struct signing_key *key,
                    struct error *error)
{
    if (keyring_find(keyring, key->id))
        return error_set(error, "there is already a key with the id %s", quoted(key->id).bytes);
    if (key->issuer.length && free_issuer_place(keyring) == KEYRING_MOST_ISSUERS)
        return error_set(error, "at most %d keys may have an issuer", KEYRING_MOST_ISSUERS);
    return keyring->count < keyring->capacity ||
           error_set(error, "at most %d keys may be added; a restart forgets the revoked ones",
                     KEYRING_MOST_ADDED);
}

static void note_only_key(struct keyring *keyring)
{
    size_t cursor = 0;

    atomic_store_explicit(&keyring->only_key,
                          keyring->count_in_force == 1 ? keyring_next(keyring, &cursor) : NULL,
                          memory_order_release);
}

void keyring_add(struct keyring *keyring, struct signing_key *key)
{
    struct entry *entry = &keyring->entries[keyring->count++];
    uint32_t former;

    entry->key = key;
    atomic_store_explicit(slot_for(keyring, key->id, &former), (uint32_t)keyring->count,
                          memory_order_release);
    if (key->issuer.length) {
        size_t place = free_issuer_place(keyring);

        atomic_store_explicit(&keyring->issuers[place], entry, memory_order_release);
        if (place == keyring->issuer_count)
            atomic_store_explicit(&keyring->issuer_count, place + 1, memory_order_release);
    }
    keyring->count_in_force++;
    note_only_key(keyring);
}

bool keyring_add_from(struct keyring *keyring, const struct key_spec *spec, struct error *error)
{
    struct signing_key *key = signing_key_create(spec, error);

    if (!key || !keyring_admits(keyring, key, error)) {
        signing_key_destroy(key);
        return false;
    }
    keyring_add(keyring, key);
    return true;
}

void keyring_revoke(struct keyring *keyring, const struct signing_key *key)
{
    uint32_t number;

    slot_for(keyring, key->id, &number);

    /* Sequentially consistent: it has left this core before the operator is answered. */
    atomic_store(&keyring->entries[number - 1].is_revoked, true);
    keyring->count_in_force--;
    note_only_key(keyring);
}
