/* The other boxes: who is there, how their clocks stand to ours, and who has missed something.
 *
 * Each second a box sends a beacon to all, and a pulse to its neighbours, which are the boxes of
 * its own site. Pulses and usage are numbered together, so a gap shows that one was lost. */
#pragma once

#include "cluster/wire.h"

#define PEERS_MOST     1024
#define PEERS_INTERVAL SECOND
#define PEERS_SILENCE  (7 * PEERS_INTERVAL / 2) /* after which a box counts as gone */

enum message_kind {
    MESSAGE_BEACON,
    MESSAGE_PULSE,
    MESSAGE_USAGE,
    MESSAGE_KINDS,
};

/* One run of one box. */
struct peer {
    uint64_t run;
    struct box_name name;
    bool is_neighbour;
    nanos present_since;
    nanos heard_at;

    /* The rest is for neighbours. Both leads are lower bounds, since a message takes time. */
    uint64_t sequence;
    int64_t their_lead; /* of its clock over ours, by its last message */
    int64_t our_lead;   /* as it has told us */
    nanos told_at;      /* when it did, or 0 */
    bool is_owed_echo;
    bool has_gap;
};

struct peers {
    struct box_name self;
    uint64_t run; /* random, and new at every start */
    uint64_t sequence;
    nanos pulse_due;
    size_t next_echo;
    bool owes_pulse;
    bool owes_resend; /* a neighbour lacks some of our usage */
    size_t count;
    struct peer all[PEERS_MOST];
};

/* Starts a message. peers_send() finishes it. */
void peers_add_head(const struct peers *peers, struct writer *message, enum message_kind kind,
                    nanos now);
bool peers_send(struct peers *peers, const struct outlet *outlet, const struct writer *message);

/* Sends the beacon and the pulse if they are due. */
void peers_announce(struct peers *peers, const struct outlet *outlet, nanos now);

/* Has this box and its neighbours report everything to one another again. */
void peers_start_over(struct peers *peers);

/* Reads a message up to any usage. If that is to be counted, sets `sender`; else NULL. */
enum receipt peers_receive(struct peers *peers, struct wire_reader *message, nanos now,
                           const struct peer **sender);

static inline bool peer_is_present(const struct peer *peer, nanos now)
{
    return now - peer->heard_at < PEERS_SILENCE;
}

/* The earliest that a moment on its clock can have been on ours. */
int64_t peer_time_here(const struct peer *peer, nanos its_time, nanos now);

size_t peers_count_neighbours(const struct peers *peers, nanos now);

/* The run of that box which was heard last, or NULL. */
const struct peer *peers_find(const struct peers *peers, const struct box_name *name);
