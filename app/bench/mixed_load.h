/* A load that sends a mix over and over, and verifies every byte at both ends. Its clients are
 * named in X-Forwarded-For, as by a proxy in front, so any connection can carry any of them. */
#pragma once

#include "bench/callers.h"
#include "bench/mix.h"

#define MIXED_BODY_STARTS 4096 /* so that no body can pass for its neighbour's */
#define MIXED_HEAD_BYTES  (2 * MIX_MAX_HEAD_BYTES)

struct mixed_load {
    struct load *load;
    struct callers callers;
    const struct mix *mix;
    bool has_own_clients; /* the shape's number of them in turn, in place of the mix's */
    uint32_t next_sample;
    size_t bytes_in_flight;
    struct http_answer answer;
    char gathered[MIXED_HEAD_BYTES];
    char written[MIXED_HEAD_BYTES];
    char bodies[MIX_MAX_BODY_BYTES + MIXED_BODY_STARTS];
};

/* Call it after load_fit_rig(). */
void mixed_load_fit_rig(const struct load_shape *shape, struct rig_setup *setup);

/* `mixed` starts zeroed. It keeps its tally in `load`. */
void mixed_load_init(struct mixed_load *mixed, struct load *load, const struct mix *mix,
                     bool has_own_clients);

/* Like plain_load_attend() and plain_load_ask(). */
bool mixed_load_attend(struct mixed_load *mixed, nanos now);
void mixed_load_ask(struct mixed_load *mixed, nanos now);
