/* What the ports alone cost. In place of the worker, its core runs a loop that only rewrites
 * Ethernet addresses. A request is a frame of the usual request's size from the outside link to the
 * main one, and a frame of the answer's size back; every byte of both is verified. */
#pragma once

#include "bench/volley.h"

struct bare_load {
    struct volley volley;

    /* All that the forwarder reads. */
    _Alignas(CACHE_LINE) struct rig *rig;
    _Atomic bool should_stop;
};

/* Launches the forwarder, on a rig of one worker that has not been launched. */
void bare_load_start(struct bare_load *bare, struct load *load);
void bare_load_stop(struct bare_load *bare);

/* These stand in for load_attend() and load_ask(). */
bool bare_load_attend(struct bare_load *bare, nanos now);
void bare_load_ask(struct bare_load *bare, nanos now);
