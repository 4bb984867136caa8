#include "policy/memos.h"

#include "base/hash.h"

bool memos_init(struct memos *memos, uint32_t capacity, size_t entry_size)
{
    *memos = (struct memos){0};
    return roster_init(&memos->roster, capacity, entry_size) && heap_init(&memos->by_due, capacity);
}

void memos_uninit(struct memos *memos)
{
    heap_uninit(&memos->by_due);
    roster_uninit(&memos->roster);
}

uint64_t memo_mark(uint64_t seed, const char *words)
{
    return hash_bytes(&(struct hash_key){{seed}}, words, strlen(words));
}

static struct memo *memo_at(const struct memos *memos, uint32_t number)
{
    return CONTAINER_OF(roster_at(&memos->roster, number), struct memo, entry);
}

struct memo *memos_find(const struct memos *memos, uint64_t key)
{
    uint32_t number = roster_find(&memos->roster, key);

    return roster_found(number) ? memo_at(memos, number) : NULL;
}

/* Acquire, to keep the loads in this order. A vacant entry is due at 0, so one that has only just
 * been given to `key` reads as absent, not as its last user's. */
struct recollection memos_recall(const struct memos *memos, uint64_t key)
{
    const struct memo *memo = memos_find(memos, key);
    struct recollection fact = {0};

    if (!memo)
        return fact;
    fact.due = atomic_load_explicit(&memo->due, memory_order_acquire);
    fact.value = atomic_load_explicit(&memo->value, memory_order_acquire);
    return roster_id(&memo->entry) == key ? fact : (struct recollection){0};
}

struct memo *memos_put(struct memos *memos, uint64_t key, struct recollection fact, uint32_t most)
{
    uint32_t number = roster_find(&memos->roster, key);

    if (!roster_found(number)) {
        if (memos->roster.count >= most)
            return NULL;
        number = roster_insert(&memos->roster, key);
        counter_add(&memos->count, 1);
    }

    struct memo *memo = memo_at(memos, number);

    atomic_store_explicit(&memo->value, fact.value, memory_order_release);
    atomic_store_explicit(&memo->due, fact.due, memory_order_release);
    heap_set(&memos->by_due, number, fact.due);
    return memo;
}

void memos_remove(struct memos *memos, struct memo *memo)
{
    uint32_t number = roster_find(&memos->roster, roster_id(&memo->entry));

    heap_remove(&memos->by_due, number);
    roster_remove(&memos->roster, number);
    atomic_store_explicit(&memo->due, 0, memory_order_release);
    counter_add(&memos->count, -1);
}

struct memo *memos_next(const struct memos *memos, uint32_t *cursor)
{
    while (*cursor < memos->roster.extent) {
        struct memo *memo = memo_at(memos, (*cursor)++);

        if (roster_id(&memo->entry))
            return memo;
    }
    return NULL;
}
