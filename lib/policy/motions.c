#include "policy/motions.h"

bool motions_init(struct motions *motions, int node)
{
    motions->ring =
        memory_reserve(MOTIONS_CAPACITY * sizeof *motions->ring, node, memory_use_on(node));
    return motions->ring != NULL;
}

void motions_uninit(struct motions *motions)
{
    memory_release(motions->ring);
}

static size_t set_of(uint64_t key)
{
    return key % (2 * MOTIONS_CAPACITY / MOTIONS_WAYS) * MOTIONS_WAYS;
}

/* How many motions were made after it. */
static uint32_t age_of(const struct motions *motions, uint32_t number)
{
    return (uint32_t)atomic_load_explicit(&motions->made, memory_order_relaxed) - 1 - number;
}

/* A key that is pushed out of its set is only moved again, which the control core allows for. */
static uint32_t *oldest_way(struct motions *motions, uint64_t key)
{
    uint32_t *set = &motions->recent[set_of(key)];
    uint32_t *oldest = set;

    for (uint32_t *way = set + 1; way < set + MOTIONS_WAYS; way++) {
        if (age_of(motions, *way) > age_of(motions, *oldest))
            oldest = way;
    }
    return oldest;
}

bool motions_make(struct motions *motions, const struct motion *motion)
{
    uint64_t number = atomic_load_explicit(&motions->made, memory_order_relaxed);
    uint32_t most = motion->kind <= MEMO_SUSPENSION ? MOTIONS_CAPACITY : MOTIONS_CAPACITY / 4 * 3;

    if (motions_pending(motions) >= most) {
        counter_add(&motions->full, 1);
        return false;
    }
    motions->ring[number % MOTIONS_CAPACITY] = *motion;
    *oldest_way(motions, motion->key) = (uint32_t)number;
    /* Release: hands over the motion. */
    atomic_store_explicit(&motions->made, number + 1, memory_order_release);
    return true;
}

struct recollection motions_recall(const struct motions *motions, const struct memos *memos,
                                   uint64_t key)
{
    const uint32_t *set = &motions->recent[set_of(key)];
    const struct motion *latest = NULL;
    uint32_t age_limit = motions_pending(motions);

    for (const uint32_t *way = set; age_limit && way < set + MOTIONS_WAYS; way++) {
        const struct motion *motion = &motions->ring[*way % MOTIONS_CAPACITY];

        if (age_of(motions, *way) < age_limit && motion->key == key) {
            latest = motion;
            age_limit = age_of(motions, *way);
        }
    }
    return latest ? latest->fact : memos_recall(memos, key);
}

void motions_carry_out(struct motions *motions,
                       void (*carry_out)(void *context, const struct motion *motion), void *context)
{
    uint64_t number = atomic_load_explicit(&motions->carried_out, memory_order_relaxed);
    uint64_t made = atomic_load_explicit(&motions->made, memory_order_acquire);

    if (number == made)
        return;
    /* Relaxed: a judge needs it only once it has seen what follows, which is a release. */
    atomic_store_explicit(&motions->claimed, made, memory_order_relaxed);
    for (; number < made; number++)
        carry_out(context, &motions->ring[number % MOTIONS_CAPACITY]);
    /* Release: whoever sees this sees the memos, and may reuse the ring. */
    atomic_store_explicit(&motions->carried_out, made, memory_order_release);
}
