/* A request between its verdict and its end. Tickets come from a pool in their judge. */
#pragma once

#include "base/list.h"
#include "http/head.h"
#include "policy/legacy.h"
#include "policy/stopwatch.h"
#include "policy/verdict.h"

/* A report counts for no more than this, in its own unit, so that no sum of them can wrap. */
#define USAGE_MOST_AMOUNT 1000000000000ULL
#define USAGE_MOST_CPU    (10 * DAY)

/* What a server says that a request used. */
struct usage_report {
    nanos cpu;
    uint64_t disk_ops;
    uint64_t disk_bytes;
    uint32_t cost; /* replaces the weight; 0 if none was given */
};

/* How a request ended. */
struct outcome {
    unsigned status; /* the final one that the client got; 0 if there was none */
    nanos duration;  /* from when it was forwarded to the end of the answer; NEVER if unknown */
    uint64_t bytes;  /* of both bodies, without chunk framing */
};

/* Where a request was counted. */
struct charge {
    const struct family *family;
    uint64_t subject_id;
    uint64_t step;
    uint32_t generation;
    enum profile_per per;
    struct delta *delta; /* a hint for ledger_open_delta(); or NULL */
};

struct ticket {
    struct verdict verdict;
    void *owner;      /* the caller's own, as are the next three */
    nanos started_at; /* starts as the time of the verdict */
    uint64_t bytes;   /* starts at 0 */
    unsigned status;  /* likewise */
    bool is_escorted; /* the caller's own, as is `record`; starts false */
    bool is_measured; /* false: nothing reads its answer or outcome, which may be left empty */

    /* NULL, unless the caller shares the judge with whoever calls judge_next_turn(). That then
     * calls this, and does not return the ticket. */
    void (*take_turn)(struct ticket *ticket, nanos now);

    /* The judge's own. */
    uint8_t charge_count;
    uint32_t number;
    struct list link;      /* in a line, or among the spare or the unsettled */
    uint64_t line_key;     /* 0 unless it waits */
    struct legacy *legacy; /* NULL unless its verdict is from a config that has been replaced */
    struct usage_report report;
    struct stopwatch stopwatch;
    struct charge charges[CONFIG_MAX_CLIENT_PROFILES];
    nanos arrived_at; /* if it waits or has waited, as is `deadline` */
    nanos deadline;
    nanos ended_at; /* if it is unsettled, as is `outcome` */
    struct outcome outcome;
    struct decision *record;
};

/* Gives a ticket to a request that is admitted. The verdict may lie in it already. */
static inline void ticket_issue(struct ticket *ticket, struct verdict *verdict, bool is_measured,
                                nanos now)
{
    verdict->ticket = ticket;
    ticket->is_measured = is_measured;
    ticket->started_at = now;
    if (UNLIKELY(verdict != &ticket->verdict))
        ticket->verdict = *verdict;
}

/* The one that its verdict points into. */
static inline const struct config *ticket_config(const struct ticket *ticket,
                                                 const struct config *in_force)
{
    return UNLIKELY(ticket->legacy) ? ticket->legacy->config : in_force;
}

static inline void ticket_let_go_of_legacy(struct ticket *ticket)
{
    if (UNLIKELY(ticket->legacy)) {
        legacy_let_go(ticket->legacy);
        ticket->legacy = NULL;
    }
}

/* Takes note of what the final answer's head reports. */
void ticket_read_answer(struct ticket *ticket, const struct http_head *answer);

/* The same for one of its trailers. */
void ticket_read_field(struct ticket *ticket, struct text name, struct text value);

/* Whether judge_settle() will have anything to count. */
bool ticket_changes_counts(const struct ticket *ticket);
