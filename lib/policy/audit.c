#include "policy/audit.h"

#include "base/counter.h"
#include "base/memory.h"

struct note {
    struct list link; /* among the spare, or those held back */
    struct decision record;
};

struct audit_trail {
    struct decision_ring *ring;
    bool holds_back;
    uint32_t capacity;

    _Alignas(CACHE_LINE) uint32_t touched;
    struct list spare;
    struct list held;
    _Atomic bool has_held; /* cleared with release, after they have gone into the ring */
    struct counter unfinished;
    struct counter dropped;
    struct counter refused;
    struct note notes[];
};

struct audit_trail *audit_trail_create(uint32_t capacity, bool holds_back, int node)
{
    struct audit_trail *trail =
        memory_reserve(sizeof *trail + capacity * sizeof(struct note), node, MEMORY_ON_DEMAND);

    if (!trail)
        return NULL;
    trail->holds_back = holds_back;
    trail->capacity = capacity;
    list_init(&trail->spare);
    list_init(&trail->held);
    trail->ring = decision_ring_create(node);
    if (trail->ring)
        return trail;
    memory_release(trail);
    return NULL;
}

void audit_trail_destroy(struct audit_trail *trail)
{
    if (trail)
        decision_ring_destroy(trail->ring);
    memory_release(trail);
}

static void release(struct audit_trail *trail, struct note *note)
{
    list_append(&trail->spare, &note->link);
    counter_add(&trail->unfinished, -1);
}

bool audit_trail_catch_up(struct audit_trail *trail)
{
    while (UNLIKELY(!list_is_empty(&trail->held))) {
        struct note *note = CONTAINER_OF(trail->held.next, struct note, link);

        if (!decision_ring_offer(trail->ring, &note->record))
            return false;
        list_remove(&note->link);
        release(trail, note);
        if (list_is_empty(&trail->held))
            atomic_store_explicit(&trail->has_held, false, memory_order_release);
    }
    return true;
}

/* The one that came back last goes out first, while it is still in the cache. */
struct decision *audit_trail_open(struct audit_trail *trail)
{
    struct note *note;

    if (!audit_trail_catch_up(trail))
        return NULL;
    if (!list_is_empty(&trail->spare)) {
        note = CONTAINER_OF(trail->spare.previous, struct note, link);
        list_remove(&note->link);
    } else if (trail->touched < trail->capacity) {
        note = &trail->notes[trail->touched++];
    } else {
        return NULL;
    }
    counter_add(&trail->unfinished, 1);
    return &note->record;
}

void audit_trail_close(struct audit_trail *trail, struct decision *record)
{
    struct note *note = CONTAINER_OF(record, struct note, record);
    bool is_taken = audit_trail_catch_up(trail) && decision_ring_offer(trail->ring, record);

    if (!is_taken && trail->holds_back) {
        list_append(&trail->held, &note->link);
        atomic_store_explicit(&trail->has_held, true, memory_order_relaxed);
        return;
    }
    counter_add(&trail->dropped, !is_taken);
    release(trail, note);
}

void audit_trail_discard(struct audit_trail *trail, struct decision *record)
{
    release(trail, CONTAINER_OF(record, struct note, record));
}

void audit_trail_hold_back(struct audit_trail *trail, bool holds_back)
{
    trail->holds_back = holds_back;
}

bool audit_trail_is_clear(struct audit_trail *trail)
{
    return !atomic_load_explicit(&trail->has_held, memory_order_acquire) &&
           !decision_ring_peek(trail->ring);
}

void audit_trail_count_refusal(struct audit_trail *trail)
{
    counter_add(&trail->refused, 1);
}

struct decision_ring *audit_trail_ring(const struct audit_trail *trail)
{
    return trail->ring;
}

struct audit_figures audit_trail_figures(const struct audit_trail *trail)
{
    return (struct audit_figures){counter_read(&trail->unfinished), counter_read(&trail->dropped),
                                  counter_read(&trail->refused)};
}
