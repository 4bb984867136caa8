/* The way into a pool: so many seats for the whole box, and a bounded queue for them.
 *
 * A request that must wait gets a key. The key starts with a round: the one being served, plus the
 * number of requests that its client then has waiting. The least key in the box is seated next, so
 * clients take turns, and the greatest is refused when there are too many, so a client that fills
 * the queue loses its last place to a newcomer.
 *
 * Each worker keeps its own waiters, and shows the others only its least and greatest key. Nobody
 * waits for a lock, and no data passes between workers, so every atomic here is relaxed. */
#pragma once

#include <stdatomic.h>

#include "base/heap.h"
#include "config/config.h"

/* Clients whose hashes agree in these many places share their turns. */
#define GATE_CLIENT_BUCKETS 4096

/* What the workers share of one gate. Starts zeroed. */
struct gate_board {
    _Alignas(
        CACHE_LINE) _Atomic uint64_t crowd; /* waiting << 32 | seated, to change both at once */
    _Atomic uint64_t round;
    _Atomic uint32_t arrivals;
    _Atomic uint32_t laggards; /* seated, and held up by a slow client */

    struct gate_ends {
        _Atomic uint64_t first; /* both are 0 if nobody waits there */
        _Atomic uint64_t last;
    } ends[CONFIG_MAX_WORKERS];

    _Atomic uint32_t waiting_of[GATE_CLIENT_BUCKETS];
};

struct gate_setup {
    struct gate_board *board;
    uint32_t seats;
    uint32_t places; /* in the queue */
    unsigned worker;
    unsigned worker_count;

    /* A second gate to pass, when nobody waits at it; or NULL. */
    struct gate *outer;
};

/* One worker's side of a gate. */
struct gate {
    struct gate_setup setup;
    struct heap firsts;
    struct heap lasts;
    struct gate_place *places;
    uint32_t vacant; /* the first of a chain of places */
};

struct gate_crowd {
    uint32_t seated;
    uint32_t waiting;
};

/* False when memory is short. gate_uninit() is safe after that, and on a gate that is zeroed. */
bool gate_init(struct gate *gate, const struct gate_setup *setup, int node);
void gate_uninit(struct gate *gate);

/* Takes a seat if one is free and nobody waits for it. */
bool gate_enter(struct gate *gate);

/* Takes a seat even if none is free, for one that had it at a gate that this replaces. */
void gate_claim_seat(struct gate *gate);

/* Gives a seat back. */
void gate_exit(struct gate *gate);

void gate_count_laggard(struct gate *gate, int change);

/* Whether requests wait while laggards have more than half of the seats, here or at the outer gate.
 */
bool gate_is_clogged(const struct gate *gate);

/* Queues `owner` and returns its place. Call gate_next_refused() before the next one joins. */
uint32_t gate_join(struct gate *gate, uint64_t client_hash, void *owner);
void gate_leave(struct gate *gate, uint32_t place);

/* Each takes one of this worker's waiters out of the queue and returns its owner, or NULL. Seats
 * and places change hands on other workers too, so ask again for as long as any wait here. */
void *gate_next_seated(struct gate *gate);
void *gate_next_refused(struct gate *gate);

/* Takes out this worker's first waiter, unseated, or gives NULL. `client_hash` is one to join
 * another gate with. */
void *gate_shift(struct gate *gate, uint64_t *client_hash);

static inline bool gate_has_waiters(const struct gate *gate)
{
    return gate->firsts.count > 0;
}

/* Over all workers, and for any thread. */
struct gate_crowd gate_crowd(const struct gate_board *board);
