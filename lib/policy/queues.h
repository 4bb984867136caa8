/* The requests that wait in one judge by the action `queue`: a line for each subject and family,
 * first come, first served. Only the head of a line is ever heard again. */
#pragma once

#include "base/heap.h"
#include "policy/family.h"
#include "policy/ticket.h"

struct queues {
    struct counter waiting;
    struct roster lines;
    struct heap by_turn; /* of ticket numbers: when each is next looked at */
    uint32_t capacity;
    uint32_t line_capacity;
    struct counter full;
};

/* With a `capacity` of 0 nothing can wait. queues_uninit() is safe after a failure. */
bool queues_init(struct queues *queues, uint32_t capacity, uint32_t line_capacity,
                 uint32_t ticket_count);
void queues_uninit(struct queues *queues);

uint64_t queues_line_key(const struct family *family, uint64_t subject_id);

/* NULL if nobody waits there. */
struct ticket *queues_head(const struct queues *queues, uint64_t line_key);

/* Puts a ticket at the end of a line, until its deadline. False if there is no room. */
bool queues_join(struct queues *queues, struct ticket *ticket, uint64_t line_key);

/* Whoever is then the head has its turn at once. */
void queues_leave(struct queues *queues, struct ticket *ticket, nanos now);

/* Its turn comes at `time`, or at its deadline if that is sooner. */
void queues_schedule(struct queues *queues, const struct ticket *ticket, nanos time);

static inline nanos queues_next_turn_at(const struct queues *queues)
{
    return queues->by_turn.count ? queues->by_turn.nodes[0].key : NEVER;
}
