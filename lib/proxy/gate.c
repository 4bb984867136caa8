#include "proxy/gate.h"

#include "base/memory.h"

#define ONE_SEATED  UINT64_C(1)
#define ONE_WAITING (UINT64_C(1) << 32)

/* The low end of a key, which orders one round. When it wraps, that round alone is out of order. */
#define ARRIVAL_BITS 20

struct gate_place {
    void *owner;
    uint32_t bucket;
    uint32_t next_vacant;
};

static uint64_t peek(const _Atomic uint64_t *shared)
{
    return atomic_load_explicit(shared, memory_order_relaxed);
}

static void show(_Atomic uint64_t *shared, uint64_t value)
{
    atomic_store_explicit(shared, value, memory_order_relaxed);
}

static struct gate_crowd unpack(uint64_t crowd)
{
    return (struct gate_crowd){(uint32_t)crowd, (uint32_t)(crowd / ONE_WAITING)};
}

struct gate_crowd gate_crowd(const struct gate_board *board)
{
    return unpack(peek(&board->crowd));
}

static void change_crowd(struct gate *gate, uint64_t change)
{
    atomic_fetch_add_explicit(&gate->setup.board->crowd, change, memory_order_relaxed);
}

/* False if another worker has changed the crowd since it was `seen`. */
static bool change_crowd_from(struct gate *gate, uint64_t seen, uint64_t change)
{
    return atomic_compare_exchange_strong_explicit(&gate->setup.board->crowd, &seen, seen + change,
                                                   memory_order_relaxed, memory_order_relaxed);
}

bool gate_init(struct gate *gate, const struct gate_setup *setup, int node)
{
    /* A newcomer joins before the last is refused. */
    size_t count = setup->places + 1;
    size_t bytes_each =
        sizeof(struct gate_place) + 2 * (sizeof(struct heap_node) + sizeof(uint32_t));

    *gate = (struct gate){.setup = *setup};
    gate->places = memory_reserve(count * bytes_each, node, memory_use_on(node));
    if (!gate->places)
        return false;
    gate->firsts.nodes = (struct heap_node *)(gate->places + count);
    gate->lasts.nodes = gate->firsts.nodes + count;
    gate->firsts.places = (uint32_t *)(gate->lasts.nodes + count);
    gate->lasts.places = gate->firsts.places + count;
    for (uint32_t i = 0; i < count; i++)
        gate->places[i].next_vacant = i + 1;
    return true;
}

void gate_uninit(struct gate *gate)
{
    memory_release(gate->places);
}

static bool is_open(const struct gate *gate, struct gate_crowd crowd)
{
    return !crowd.waiting && crowd.seated < gate->setup.seats;
}

static bool take_spare_seat(struct gate *gate)
{
    uint64_t seen;

    do {
        seen = peek(&gate->setup.board->crowd);
        if (!is_open(gate, unpack(seen)))
            return false;
    } while (!change_crowd_from(gate, seen, ONE_SEATED));
    return true;
}

/* Undoes `change`, which took a seat at this gate, unless the outer one has a seat too. */
static bool pass_outer(struct gate *gate, uint64_t change)
{
    if (!gate->setup.outer || take_spare_seat(gate->setup.outer))
        return true;
    change_crowd(gate, -change);
    return false;
}

bool gate_enter(struct gate *gate)
{
    return take_spare_seat(gate) && pass_outer(gate, ONE_SEATED);
}

void gate_claim_seat(struct gate *gate)
{
    if (gate->setup.outer)
        change_crowd(gate->setup.outer, ONE_SEATED);
    change_crowd(gate, ONE_SEATED);
}

/* More may be seated than it has seats, once their number has been lowered. */
static uint32_t count_free_seats(const struct gate *gate, struct gate_crowd crowd)
{
    return gate->setup.seats - MIN(crowd.seated, gate->setup.seats);
}

void gate_exit(struct gate *gate)
{
    if (gate->setup.outer)
        change_crowd(gate->setup.outer, -ONE_SEATED);
    change_crowd(gate, -ONE_SEATED);
}

void gate_count_laggard(struct gate *gate, int change)
{
    for (; gate; gate = gate->setup.outer)
        atomic_fetch_add_explicit(&gate->setup.board->laggards, change, memory_order_relaxed);
}

bool gate_is_clogged(const struct gate *gate)
{
    for (; gate; gate = gate->setup.outer) {
        const struct gate_board *board = gate->setup.board;
        struct gate_crowd crowd = gate_crowd(board);
        uint32_t laggards = atomic_load_explicit(&board->laggards, memory_order_relaxed);

        if (crowd.waiting > count_free_seats(gate, crowd) && laggards > gate->setup.seats / 2)
            return true;
    }
    return false;
}

static uint64_t first_key(const struct gate *gate)
{
    return gate_has_waiters(gate) ? gate->firsts.nodes[0].key : 0;
}

static uint64_t last_key(const struct gate *gate)
{
    return gate_has_waiters(gate) ? ~gate->lasts.nodes[0].key : 0;
}

static void show_ends(struct gate *gate)
{
    struct gate_ends *ends = &gate->setup.board->ends[gate->setup.worker];

    show(&ends->first, first_key(gate));
    show(&ends->last, last_key(gate));
}

uint32_t gate_join(struct gate *gate, uint64_t client_hash, void *owner)
{
    struct gate_board *board = gate->setup.board;
    uint32_t place = gate->vacant;
    uint32_t bucket = client_hash % GATE_CLIENT_BUCKETS;
    uint32_t ahead = atomic_fetch_add_explicit(&board->waiting_of[bucket], 1, memory_order_relaxed);
    uint32_t arrival = atomic_fetch_add_explicit(&board->arrivals, 1, memory_order_relaxed);
    uint64_t round = peek(&board->round) + 1 + ahead;
    uint64_t key = round << ARRIVAL_BITS | arrival % (1U << ARRIVAL_BITS);

    gate->vacant = gate->places[place].next_vacant;
    gate->places[place] = (struct gate_place){.owner = owner, .bucket = bucket};
    heap_set(&gate->firsts, place, key);
    heap_set(&gate->lasts, place, ~key);
    show_ends(gate);
    change_crowd(gate, ONE_WAITING);
    return place;
}

/* Returns its owner. The crowd is the caller's to change. */
static void *vacate(struct gate *gate, uint32_t number)
{
    struct gate_place *place = &gate->places[number];

    atomic_fetch_sub_explicit(&gate->setup.board->waiting_of[place->bucket], 1,
                              memory_order_relaxed);
    heap_remove(&gate->firsts, number);
    heap_remove(&gate->lasts, number);
    show_ends(gate);
    place->next_vacant = gate->vacant;
    gate->vacant = number;
    return place->owner;
}

void gate_leave(struct gate *gate, uint32_t place)
{
    vacate(gate, place);
    change_crowd(gate, -ONE_WAITING);
}

void *gate_shift(struct gate *gate, uint64_t *client_hash)
{
    if (!gate_has_waiters(gate))
        return NULL;

    uint32_t place = gate->firsts.nodes[0].item;

    *client_hash = gate->places[place].bucket;
    change_crowd(gate, -ONE_WAITING);
    return vacate(gate, place);
}

static uint32_t workers_ahead(const struct gate *gate)
{
    uint32_t count = 0;

    for (unsigned i = 0; i < gate->setup.worker_count; i++) {
        uint64_t its = peek(&gate->setup.board->ends[i].first);

        count += its && its < first_key(gate);
    }
    return count;
}

/* A seat is left for each worker whose turn comes sooner. To wait until they had taken it would
 * hold a large pool to the pace of a message between cores. */
void *gate_next_seated(struct gate *gate)
{
    const uint64_t change = ONE_SEATED - ONE_WAITING;
    struct gate_board *board = gate->setup.board;
    const struct gate *outer = gate->setup.outer;
    uint64_t seen = peek(&board->crowd);
    uint32_t free_seats = count_free_seats(gate, unpack(seen));

    if (!gate_has_waiters(gate) || !free_seats || free_seats <= workers_ahead(gate))
        return NULL;
    if (outer && !is_open(outer, gate_crowd(outer->setup.board)))
        return NULL;
    if (!change_crowd_from(gate, seen, change) || !pass_outer(gate, change))
        return NULL;

    /* Two workers may race here, and leave the round a little behind until the next is seated. */
    show(&board->round, MAX(peek(&board->round), first_key(gate) >> ARRIVAL_BITS));
    return vacate(gate, gate->firsts.nodes[0].item);
}

static bool holds_last(const struct gate *gate)
{
    for (unsigned i = 0; i < gate->setup.worker_count; i++) {
        if (peek(&gate->setup.board->ends[i].last) > last_key(gate))
            return false;
    }
    return true;
}

/* Those who are about to be seated need no place. */
static bool is_overfull(const struct gate *gate, struct gate_crowd crowd)
{
    uint32_t free_seats = gate->setup.outer ? 0 : count_free_seats(gate, crowd);

    return crowd.waiting > gate->setup.places + free_seats;
}

void *gate_next_refused(struct gate *gate)
{
    uint64_t seen = peek(&gate->setup.board->crowd);

    if (gate->lasts.count > gate->setup.places)
        change_crowd(gate, -ONE_WAITING);
    else if (!gate_has_waiters(gate) || !is_overfull(gate, unpack(seen)) || !holds_last(gate) ||
             !change_crowd_from(gate, seen, -ONE_WAITING))
        return NULL;
    return vacate(gate, gate->lasts.nodes[0].item);
}
