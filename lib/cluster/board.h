/* All boxes' bulletins, and the keeping of this box's lists in step with them.
 *
 * A box posts what its own rules and operators list. What others post it lists as a copy, which
 * names its origin. The bulletins on one subject and sanction are a case, and whatever happens only
 * marks a case to be settled: so the order of events does not matter, and nor do repeats. */
#pragma once

#include "base/hash.h"
#include "base/list.h"
#include "cluster/bulletin.h"
#include "cluster/peers.h"
#include "usage/roster.h"

/* A box that was down for longer may bring a released listing back. */
#define BOARD_RELEASES_KEPT (7 * DAY)

/* The two clocks, read together. */
struct instant {
    nanos steady;
    nanos wall;
};

/* A bulletin, and what this box has done about it. */
struct notice {
    struct notice *next; /* in its case */
    struct bulletin bulletin;
    uint64_t reading; /* of the bucket, in which it was last seen or written */
    nanos alive_at;   /* when its origin was last known to be, on the wall clock */
    bool is_own;
    bool is_served; /* it concerns this box */
    bool is_void;   /* deleted, or released */
    bool is_acted_on;
    bool needs_writing;
};

struct board_case {
    struct roster_entry entry;
    struct notice *notices;
    struct list unsettled;
};

enum board_state {
    BOARD_ALONE,
    BOARD_READING, /* the whole bucket */
    BOARD_CURRENT,
};

struct board {
    struct policy *policy;
    const struct peers *peers;
    struct listing_follower follower;
    struct hash_key key;
    nanos started; /* on the wall clock */

    enum board_state state;
    uint64_t reading;          /* counts those begun */
    uint64_t finished_reading; /* the last that came to its end */
    nanos current_since;

    struct roster cases;
    struct list unsettled;
    uint32_t notice_count;
    uint32_t cursor; /* of the patrol, which finds what time has changed */
    nanos patrol_due;
    uint64_t without_room;
};

/* board_uninit() is safe after a failure. */
bool board_init(struct board *board, const struct peers *peers, const struct hash_key *key,
                uint32_t capacity, struct instant now);
void board_uninit(struct board *board);

/* Posts what the policy has listed, now and until board_leave(). */
void board_attend(struct board *board, struct policy *policy, struct instant now);
void board_leave(struct board *board);

void board_set_state(struct board *board, enum board_state state, struct instant now);

/* An entry of the bucket; one without a value was deleted. */
enum receipt board_receive(struct board *board, struct text key, struct text value,
                           struct instant now);

/* An operator released the client on this box, at `wall`. Returns the time that it goes by, which
 * is after all that the board knows of. It may come before board_attend(). */
nanos board_release(struct board *board, enum sanction sanction, const struct client_name *client,
                    nanos wall);

/* Settles a bounded number of cases. */
void board_tick(struct board *board, const struct outlet *outlet, struct instant now);

/* For the two halves of this module. */

/* Brings the list and the bucket into line with a case, and frees the notices that are spent. */
void board_settle(struct board *board, struct board_case *file, const struct outlet *outlet,
                  struct instant now);

/* Lists it so that the rules here review it after one stay. `origin` is empty for our own. */
void board_list_for_review(struct board *board, const struct bulletin *bulletin, const char *origin,
                           struct instant now);

static inline bool bulletin_awaits_review(const struct bulletin *bulletin)
{
    const struct listing_record *record = &bulletin->record;

    return record->sanction == SANCTION_QUARANTINE && *record->reason.rule &&
           record->until == NEVER;
}
