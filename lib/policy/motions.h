/* What a judge asks the control core to write down: a ring with one writer and one reader. Until a
 * motion has been carried out, its judge reads it in place of the memo that it will become. */
#pragma once

#include "policy/family.h"
#include "policy/listing.h"
#include "policy/memos.h"

#define MOTIONS_CAPACITY 4096
#define MOTIONS_WAYS     4

struct motion {
    enum memo_kind kind;
    uint32_t generation; /* of the account; if that has risen since, the motion is void */
    uint64_t key;
    struct recollection fact;
    uint64_t subject_id;
    struct listing listing; /* any kind but a sanction has only the breach */
};

/* Motions are numbered from 0. */
struct motions {
    _Atomic uint64_t made;
    uint32_t
        recent[2 * MOTIONS_CAPACITY]; /* by key, in sets of MOTIONS_WAYS: a number's low bits */
    struct motion *ring;
    struct counter full;

    /* The control core's. It claims a run of motions before it carries out any of them. */
    _Alignas(CACHE_LINE) _Atomic uint64_t claimed;
    _Atomic uint64_t carried_out;
};

/* motions_uninit() is safe after a failure. */
bool motions_init(struct motions *motions, int node);
void motions_uninit(struct motions *motions);

/* Acquire: once none is pending, the memos that are read next hold them all. */
static inline uint32_t motions_pending(const struct motions *motions)
{
    return (uint32_t)(atomic_load_explicit(&motions->made, memory_order_relaxed) -
                      atomic_load_explicit(&motions->carried_out, memory_order_acquire));
}

/* False if the ring is full. Its last quarter is kept for sanctions. */
bool motions_make(struct motions *motions, const struct motion *motion);

/* The latest pending motion for `key`, else the memo. */
struct recollection motions_recall(const struct motions *motions, const struct memos *memos,
                                   uint64_t key);

/* For the control core. */
void motions_carry_out(struct motions *motions,
                       void (*carry_out)(void *context, const struct motion *motion),
                       void *context);

/* A notice's value is the count of requests at which its window ends, or 0 in a window of time. */
static inline bool notice_is_news(struct recollection last, struct recollection next,
                                  const struct config_period *window)
{
    return next.due - window->time >= last.due ||
           (window->requests && next.value - window->requests >= last.value);
}
