/* For loads of single frames, which need no connections. A fixed number are under way, each in a
 * lane of its own. A frame's number names its lane, and only that number ends the lane's wait. */
#pragma once

#include "bench/load.h"

#define VOLLEY_LANES 256

struct volley {
    struct load *load; /* for its rig and its tally */
    uint32_t idle_count;
    uint32_t idle[VOLLEY_LANES];
    struct lane_state {
        uint32_t number;
        bool is_waiting;
        nanos asked_at;
    } lanes[VOLLEY_LANES];
};

static inline void volley_init(struct volley *volley, struct load *load)
{
    volley->load = load;
    volley->idle_count = VOLLEY_LANES;
    for (uint32_t i = 0; i < VOLLEY_LANES; i++) {
        volley->idle[i] = i;
        volley->lanes[i] = (struct lane_state){.number = i};
    }
}

/* Returns the number of the next frame. A lane must be idle. */
static inline uint32_t volley_begin(struct volley *volley, nanos now)
{
    struct lane_state *lane = &volley->lanes[volley->idle[--volley->idle_count]];

    lane->number += VOLLEY_LANES;
    lane->is_waiting = true;
    lane->asked_at = now;
    volley->load->in_flight++;
    return lane->number;
}

/* Counts an answer, or an error if it is not `is_right` or nobody waits for it. */
static inline void volley_end(struct volley *volley, uint32_t number, bool is_right, nanos now)
{
    struct load *load = volley->load;
    struct lane_state *lane = &volley->lanes[number % VOLLEY_LANES];

    if (UNLIKELY(!is_right || !lane->is_waiting || lane->number != number)) {
        load->errors++;
        return;
    }
    lane->is_waiting = false;
    volley->idle[volley->idle_count++] = number % VOLLEY_LANES;
    load->in_flight--;
    load_count_answer(load, now - lane->asked_at);
}
