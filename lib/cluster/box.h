/* This box as a member of a cluster: what it sends, and what it makes of what comes. It belongs to
 * the control core, and knows nothing of how messages travel. */
#pragma once

#include "cluster/board.h"
#include "cluster/sum.h"

/* Usage leaves in batches, this far apart. */
#define BOX_ROUND (100 * MILLISECOND)

struct box {
    struct outlet outlet;
    struct peers peers;
    struct board board;
    struct sum *sums[CONFIG_MAX_PROFILES + 1];
    size_t sum_count;
    size_t first_sum; /* to send, in turn */
    bool is_connected;
    nanos started;
    nanos round_due;
    nanos resend_allowed;
    uint64_t resends;
    uint64_t receipts[RECEIPT_KINDS];
};

struct box_seed {
    uint64_t run;
    struct hash_key key;
};

/* `seed` is random. NULL when the memory cannot be had. */
struct box *box_create(const struct config *config, const struct box_seed *seed,
                       struct outlet outlet, struct instant now);

/* It must not be attending. Accepts NULL. */
void box_destroy(struct box *box);

/* The rest is for between these two. False if memory was short, and some profile is counted alone.
 * `heir` is the policy that is about to take over the counts and be attended next, or NULL. */
bool box_attend(struct box *box, struct policy *policy, struct instant now);
void box_leave(struct box *box, struct policy *heir);

/* BOARD_READING comes before all of the bucket's entries, and BOARD_CURRENT after them. */
void box_set_state(struct box *box, enum board_state state, struct instant now);

/* `key` is only for an entry. */
enum receipt box_receive(struct box *box, enum parcel_kind kind, struct text key, struct text body,
                         struct instant now);

/* Does a bounded share of what is due. Call it after each merge. */
void box_tick(struct box *box, struct instant now);

struct box_figures {
    uint64_t shared_clients; /* in all profiles */
    uint64_t lines_sent;
    uint64_t lines_received;
    uint64_t lines_without_room;
};

struct box_figures box_figures(const struct box *box);
