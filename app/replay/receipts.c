#include "replay/receipts.h"

#include <stdlib.h>

/* The numbers that fit a tag's marks. They start again from 1. */
#define TURNS (1U << (32 - TAG_MARK_BITS))

struct receipt {
    struct list link; /* while it is held */
    struct docket_entry *entry;
    uint32_t turn;
    bool has_ended;
    struct draft draft[]; /* one, with its texts */
};

static void hand_on(struct receipts *receipts, struct receipt *receipt)
{
    receipts->take(receipts, receipt->draft);
    free(receipt);
}

static void move_on(struct receipts *receipts)
{
    while (receipts->held_count) {
        struct receipt *first = CONTAINER_OF(receipts->held.next, struct receipt, link);
        bool is_waiting = first->draft->verdict.pending;

        if (is_waiting && receipts->held_count <= RECEIPTS_MOST_HELD)
            return;
        list_remove(&first->link);
        receipts->held_count--;
        receipts->passed += is_waiting;
        if (!is_waiting)
            hand_on(receipts, first);
    }
}

static void decided(void *context, void *owner, const struct verdict *verdict)
{
    struct receipts *receipts = context;
    struct receipt *receipt = owner;

    receipt->draft->holder = receipt->draft->verdict.ruling;
    receipt->draft->verdict = *verdict;
    if (verdict->kind == VERDICT_REJECTED)
        receipt->draft->cost = 0;
    receipts->turns[receipt->turn] = (uint8_t)(1U << verdict->kind);
    if (list_is_linked(&receipt->link))
        move_on(receipts);
    else if (receipt->has_ended)
        hand_on(receipts, receipt);
}

static void give_turn(struct receipts *receipts, struct receipt *receipt)
{
    receipts->last_turn = receipts->last_turn % (TURNS - 1) + 1;
    receipt->turn = receipts->last_turn;
    receipts->turns[receipt->turn] = 0;
    docket_set_owner(receipt->entry, receipt);
}

static void *begin(void *context, const struct sighting *sighting)
{
    struct receipts *receipts = context;
    struct receipt *receipt = malloc(sizeof *receipt + draft_size(sighting));

    if (!receipt) {
        receipts->is_out_of_memory = true;
        return NULL;
    }

    struct verdict *verdict = &receipt->draft->verdict;

    receipts->first_time = MIN(receipts->first_time, sighting->time);
    *receipt = (struct receipt){.entry = docket_begin(receipts->docket, sighting, verdict)};
    if (UNLIKELY(verdict->pending == PENDING_BODY)) {
        free(receipt);
        return WITNESS_WANTS_CONTENT;
    }
    if (UNLIKELY(verdict->pending == PENDING_TURN))
        give_turn(receipts, receipt);
    draft_fill(receipt->draft, sighting);
    return receipt;
}

static void answer(void *context, void *ticket, const struct http_head *head)
{
    struct receipt *receipt = ticket;

    (void)context;
    if (receipt && receipt->entry)
        receipt->draft->cost = docket_answer(receipt->entry, head);
}

static void end(void *context, void *ticket, const struct ending *ending)
{
    struct receipts *receipts = context;
    struct receipt *receipt = ticket;

    if (!receipt)
        return;
    if (receipt->entry)
        docket_end(receipts->docket, receipt->entry, ending);
    receipts->last_time =
        MAX(receipts->last_time, ending->duration == NEVER ? receipt->draft->time : ending->time);
    receipt->has_ended = true;
    receipt->draft->ended_at = ending->time;
    receipt->draft->status = ending->status;
    receipt->draft->duration = ending->duration;
    if (LIKELY(!receipts->held_count && !receipt->draft->verdict.pending)) {
        hand_on(receipts, receipt);
        return;
    }
    list_append(&receipts->held, &receipt->link);
    receipts->held_count++;
    move_on(receipts);
}

bool receipts_init(struct receipts *receipts, struct policy *policy, const struct config *config,
                   void (*take)(struct receipts *receipts, const struct draft *draft))
{
    *receipts = (struct receipts){.take = take, .first_time = NEVER};
    list_init(&receipts->held);
    receipts->turns = memory_reserve(TURNS, MEMORY_ANY_NODE, MEMORY_ON_DEMAND);
    receipts->docket = docket_create(&(struct docket_settings){
        .config = config,
        .judge = policy_own_judge(policy),
        .policy = policy,
        .node = MEMORY_ANY_NODE,
        .context = receipts,
        .decided = decided,
    });
    return receipts->turns && receipts->docket;
}

void receipts_uninit(struct receipts *receipts)
{
    docket_destroy(receipts->docket);
    memory_release(receipts->turns);
}

struct witness receipts_witness(struct receipts *receipts)
{
    return (struct witness){receipts, begin, end, answer};
}

void receipts_finish(void *context)
{
    struct receipts *receipts = context;

    receipts->last_time = docket_finish(receipts->docket, receipts->last_time);
}

tag_marks receipts_marks_of(void *context, void *ticket)
{
    const struct receipt *receipt = ticket;

    (void)context;
    if (!receipt)
        return 0;
    return receipt->turn ? receipt->turn << TAG_MARK_BITS : 1U << receipt->draft->verdict.kind;
}

uint8_t receipts_verdicts_of(void *context, tag_marks marks)
{
    const struct receipts *receipts = context;
    uint32_t turn = marks >> TAG_MARK_BITS;

    if (turn && !receipts->turns[turn])
        return 0;
    return (marks & TAG_MARK_MASK) | receipts->turns[turn];
}
