/* One family's usage, added up over the boxes of a site.
 *
 * What neighbours report goes into the ordinary book, so workers judge on the sum and do no more
 * work for it. Two tables beside the book keep anything from being counted twice: what each
 * neighbour last reported, and how much of each account is not this box's own. */
#pragma once

#include "cluster/peers.h"
#include "cluster/report.h"
#include "cluster/strips.h"
#include "policy/books.h"

struct sum {
    struct policy *policy;
    struct family *family; /* NULL between sum_leave() and sum_attend() */
    struct merge_watcher watcher;
    struct report_head head;
    size_t width;                      /* the book's first columns, which are those that add up */
    uint8_t measures[REPORT_MEASURES]; /* by column */

    /* A subject matters once a column is above its floor. */
    bool has_neighbours;
    double floors[REPORT_MEASURES];

    struct strips subjects; /* a row: what neighbours have added, then what we last reported */
    struct strips heard;    /* by neighbour and subject; its amounts, then the step they went to */
    struct list waiting;    /* subjects for the next round */
    struct list sending;    /* and for this one */
    uint32_t resend_cursor; /* in the book; 0 unless a resend is under way */

    uint64_t lines_sent;
    uint64_t lines_received;
    uint64_t lines_without_room;
};

/* False if each box has to count this family alone. */
bool sum_is_possible(const struct policy *policy, const struct family *family);

/* NULL when the memory cannot be had. */
struct sum *sum_create(const struct family *family, uint32_t capacity, nanos started);
void sum_destroy(struct sum *sum);

/* Whether its tables would hold for that family's book. */
bool sum_fits(const struct sum *sum, const struct family *family);

void sum_attend(struct sum *sum, struct policy *policy, struct family *family);
void sum_leave(struct sum *sum);

/* Takes up the subjects that have changed since the last round. */
void sum_begin_round(struct sum *sum, size_t neighbours, nanos now);

/* Reports everything again, from the next sum_send() on. */
void sum_begin_resend(struct sum *sum);

/* Reports on some of the round's subjects, and takes the work done from `budget`. */
void sum_send(struct sum *sum, struct peers *peers, const struct outlet *outlet, nanos now,
              size_t *budget);

/* `lines` follows `head` in the message. If one of them is malformed, none is counted. */
enum receipt sum_receive(struct sum *sum, const struct peer *sender, const struct report_head *head,
                         struct wire_reader lines, nanos now);

/* Takes neighbours' counts out of the book. After that the sum is good only for sum_leave(). */
void sum_take_back(struct sum *sum);

/* For this module's own files. */
uint64_t sum_step_at(const struct sum *sum, nanos now);
bool sum_matters(const struct sum *sum, const struct account *account);
void sum_queue(struct sum *sum, struct strip *subject);
