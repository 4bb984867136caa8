/* One client and its servers, which say just what a test tells them to, over a wire that takes no
 * time. All that they hear is written down, so that two runs can be compared. */
#pragma once

#include "sim/sim.h"

#define TALK_TIMEOUT      (2 * SECOND)
#define TALK_IDLE_TIMEOUT (3 * SECOND)

struct talk {
    struct sim *sim;
    bool cuts;       /* every message's first byte travels alone */
    size_t tailroom; /* what a frame leaves free of the gateway's buffer; 0 for the usual */

    /* Is shown each frame just before the gateway takes it; or NULL. */
    void (*onlooker)(struct proxy *proxy, unsigned port, struct rte_mbuf *frame);

    struct tcp *client; /* NULL once the gateway has closed it */
    struct tcp *server; /* that last heard something, unless it has been closed since */
    struct address address;
    unsigned clients;

    unsigned hurried; /* heads that left before the gateway read another frame */
    struct writer heard;
};

/* `policy` is as in a scenario. */
void talk_start(struct talk *talk, const char *policy);
void talk_end(struct talk *talk);

/* Resets the client, and connects from a new address. */
void talk_call(struct talk *talk, bool is_v6);

/* These two do nothing for NULL. Each returns once the network is quiet. */
void talk_say(struct talk *talk, struct tcp *speaker, struct text message);
void talk_hang_up(struct talk *talk, struct tcp *speaker);

void talk_pause(struct talk *talk, nanos time);

/* Adds the gateway's counters and the client's account to what was heard. */
void talk_note_counts(struct talk *talk);

/* Since the last call, as "server: BYTES|client: BYTES|client closed|". It lasts until more is. */
const char *talk_heard(struct talk *talk);
