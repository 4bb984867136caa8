/* Clients and servers that misbehave, within the simulation's own network. */
#pragma once

#include "sim/sim.h"

#define FIRST_PEST_ADDRESS 1000 /* polite clients have lower ones */

/* What a request with the field `X-Antic` makes its server do. */
enum antic {
    ANTIC_ANSWER = 1, /* briefly, once it has the whole body */
    ANTIC_POUR,       /* an answer that never ends */
    ANTIC_HANG,
    ANTIC_RESET,
};

#define PEST_HEAD(method, antic, fields)                                                           \
    method " / HTTP/1.1\r\nHost: sim\r\nX-Antic: " #antic "\r\n" fields

/* Each pest connects, sends its opening, and acts again at a steady beat. One that is thrown out
 * comes back at its next beat. */
struct siege {
    unsigned pests;
    unsigned addresses; /* 0: one each */
    const char *opening;
    size_t padding; /* bytes that follow the opening */
    unsigned beat_ms;

    /* At each beat. */
    const char *drip; /* may have a %u, for a number that is never the same */
    unsigned drips;   /* 0 is 1 */
    size_t reads;
    unsigned scatters; /* single bytes, sent far ahead of their turn */
    bool comes_afresh; /* it leaves without a word, and opens another connection */

    /* Frames that belong to no pest. */
    void (*flood)(struct sim *sim);
    unsigned flood_per_ms;
};

/* pests.c */
void siege_begin(struct sim *sim, const struct siege *siege);
void siege_step(struct sim *sim);
void siege_end(struct sim *sim);
void pest_attend(struct sim *sim, struct party *party);
void antic_attend(struct sim *sim, struct party *party);

/* floods.c: each sends one frame. */
void flood_syn(struct sim *sim);
void flood_ack(struct sim *sim);
void flood_reset(struct sim *sim); /* at a real connection, but blind to its sequence numbers */
void flood_neighbour(struct sim *sim);
void forge_byte(struct sim *sim, const struct tcp *tcp, uint32_t seq);
