/* Brings a policy under another config. A second policy, the heir, is made for that config and
 * given all that the first has counted, learned and been told. Then the two change places, so that
 * pointers to the policy stay good, though not those to its judges. Things are matched by name.
 *
 * For the control core. Between the beginning and the completion, only merges may change the
 * policy. */
#pragma once

#include "policy/legacy.h"
#include "policy/listing.h"
#include "policy/policy.h"
#include "usage/transcript.h"

#define SUCCESSION_MOST_NOTES 16

struct succession {
    struct policy *policy;
    struct policy *heir;
    struct legacy *legacy;

    /* By the number of a family of the heir. One without `from` has nothing to copy. */
    struct transcript transcripts[CONFIG_MAX_PROFILES + 1];

    /* By the number of a family of the policy: the one that goes on with its requests, or NULL. */
    struct family *followers[CONFIG_MAX_PROFILES + 1];

    /* See inherit_listings.c. */
    struct listing_follower listing_follower;
    uint32_t listing_cursor;
    size_t listings_ended;
    nanos now;

    /* What an operator had set and the new config has no place for. Not all may be in `notes`. */
    size_t note_count;
    struct error notes[SUCCESSION_MOST_NOTES];
};

/* `heir` is new, and has the policy's key, workers and `limits.clients` and `limits.connections`.
 * It stays the caller's to destroy. This changes only the heir, so all can still be called off. */
bool succession_begin(struct succession *succession, struct policy *policy, struct policy *heir,
                      struct error *error);
void succession_call_off(struct succession *succession);

/* Copies some more of the list, or of the books whose shape changes, which shortens the completion.
 * False when none is left. There is no calling off after this. */
bool succession_advance(struct succession *succession, nanos now);

/* No judge may be at work. Afterwards the heir holds the old tables, and must be destroyed before
 * the old config. Each judge is owed a judge_hear_displaced(). The result is the caller's. */
struct legacy *succession_complete(struct succession *succession, nanos now);

/* The requests that waited in a judge's queues have yet to be counted, so the new config judges
 * them, in their order and from their time of arrival. `ask_again` settles the ticket and puts its
 * request to the judge once more. A ticket with `take_turn` has no request any more, and is heard
 * as it was read. */
void judge_hear_displaced(struct judge *judge, nanos now,
                          void (*ask_again)(void *context, struct ticket *ticket), void *context);
