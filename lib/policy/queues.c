#include "policy/queues.h"

#include "policy/memos.h"

struct line {
    struct roster_entry entry;
    struct list tickets;
    uint32_t length;
};

bool queues_init(struct queues *queues, uint32_t capacity, uint32_t line_capacity,
                 uint32_t ticket_count)
{
    *queues = (struct queues){.capacity = capacity, .line_capacity = line_capacity};
    return !capacity || (roster_init(&queues->lines, capacity, sizeof(struct line)) &&
                         heap_init(&queues->by_turn, ticket_count));
}

void queues_uninit(struct queues *queues)
{
    heap_uninit(&queues->by_turn);
    roster_uninit(&queues->lines);
}

uint64_t queues_line_key(const struct family *family, uint64_t subject_id)
{
    return memo_key(subject_id, MEMO_LINE, family->number);
}

static struct line *line_at(const struct queues *queues, uint32_t number)
{
    return CONTAINER_OF(roster_at(&queues->lines, number), struct line, entry);
}

static struct ticket *head_of(const struct line *line)
{
    return CONTAINER_OF(line->tickets.next, struct ticket, link);
}

struct ticket *queues_head(const struct queues *queues, uint64_t line_key)
{
    uint32_t number = roster_find(&queues->lines, line_key);

    return roster_found(number) ? head_of(line_at(queues, number)) : NULL;
}

bool queues_join(struct queues *queues, struct ticket *ticket, uint64_t line_key)
{
    uint32_t number = roster_find(&queues->lines, line_key);

    if (counter_read(&queues->waiting) == queues->capacity ||
        (roster_found(number) && line_at(queues, number)->length == queues->line_capacity)) {
        counter_add(&queues->full, 1);
        return false;
    }
    if (!roster_found(number)) {
        number = roster_insert(&queues->lines, line_key);
        list_init(&line_at(queues, number)->tickets);
    }
    list_append(&line_at(queues, number)->tickets, &ticket->link);
    line_at(queues, number)->length++;
    counter_add(&queues->waiting, 1);
    ticket->line_key = line_key;
    queues_schedule(queues, ticket, NEVER);
    return true;
}

void queues_leave(struct queues *queues, struct ticket *ticket, nanos now)
{
    uint32_t number = roster_find(&queues->lines, ticket->line_key);
    struct line *line = line_at(queues, number);
    bool was_head = head_of(line) == ticket;

    list_remove(&ticket->link);
    heap_remove(&queues->by_turn, ticket->number);
    counter_add(&queues->waiting, -1);
    ticket->line_key = 0;
    if (--line->length == 0)
        roster_remove(&queues->lines, number);
    else if (was_head)
        queues_schedule(queues, head_of(line), now);
}

void queues_schedule(struct queues *queues, const struct ticket *ticket, nanos time)
{
    heap_set(&queues->by_turn, ticket->number, MIN(time, ticket->deadline));
}
