/* What a judge tells the control core about requests that may be heavy: a ring with one writer and
 * one reader, neither of which ever waits. */
#pragma once

#include "base/counter.h"
#include "policy/ticket.h"

#define DISPATCHES_CAPACITY 4096

enum dispatch_kind {
    DISPATCH_SAMPLE, /* the end of a request that is only to be learned from */
    DISPATCH_USE,    /* a request whose spans are not awaited came with this trace id */
    DISPATCH_START,  /* of one whose spans are awaited */
    DISPATCH_END,    /* of such a one, or of a suspect */
};

/* Whom a request was counted for, and where. */
struct debtor {
    struct reading reading;
    uint8_t charge_count;
    struct charge charges[CONFIG_MAX_CLIENT_PROFILES];
};

struct dispatch {
    enum dispatch_kind kind;
    bool teaches; /* its times are a fair sample */
    nanos time;
    size_t type;
    struct voter voter;
    struct stopwatch stopwatch; /* of a use, only the trace id */
    struct debtor debtor;       /* only of a start or an end */
};

struct dispatches {
    struct dispatch *ring;
    _Atomic uint64_t sent;
    uint64_t taken_when_read;
    struct counter lost; /* starts and ends for which there was no room */

    _Alignas(CACHE_LINE) _Atomic uint64_t taken; /* by the control core */
};

/* Where to write the next one, or NULL. Samples may fill only half of the ring, since others as
 * good will follow, and uses a quarter more. */
static inline struct dispatch *dispatches_claim(struct dispatches *dispatches,
                                                enum dispatch_kind kind)
{
    uint64_t sent = atomic_load_explicit(&dispatches->sent, memory_order_relaxed);
    uint64_t quarters = kind == DISPATCH_SAMPLE ? 2 : kind == DISPATCH_USE ? 3 : 4;
    uint64_t most = DISPATCHES_CAPACITY / 4 * quarters;

    /* Acquire: the control core is done with what it has taken. */
    if (sent - dispatches->taken_when_read >= most)
        dispatches->taken_when_read =
            atomic_load_explicit(&dispatches->taken, memory_order_acquire);
    if (sent - dispatches->taken_when_read >= most) {
        counter_add(&dispatches->lost, kind >= DISPATCH_START);
        return NULL;
    }
    dispatches->ring[sent % DISPATCHES_CAPACITY].kind = kind;
    return &dispatches->ring[sent % DISPATCHES_CAPACITY];
}

/* Release: hands over the one that was claimed. */
static inline void dispatches_send(struct dispatches *dispatches)
{
    uint64_t sent = atomic_load_explicit(&dispatches->sent, memory_order_relaxed);

    atomic_store_explicit(&dispatches->sent, sent + 1, memory_order_release);
}

/* For the control core. */
static inline void dispatches_take(struct dispatches *dispatches,
                                   void (*take)(void *context, const struct dispatch *dispatch),
                                   void *context)
{
    uint64_t taken = atomic_load_explicit(&dispatches->taken, memory_order_relaxed);
    uint64_t sent = atomic_load_explicit(&dispatches->sent, memory_order_acquire);

    if (taken == sent)
        return;
    for (; taken < sent; taken++)
        take(context, &dispatches->ring[taken % DISPATCHES_CAPACITY]);
    atomic_store_explicit(&dispatches->taken, sent, memory_order_release);
}
