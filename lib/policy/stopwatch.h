/* What a judge gathers of one request, to tell whether it was heavy. */
#pragma once

#include "http/trace.h"
#include "policy/yardstick.h"

struct stopwatch {
    const struct yardstick *yardstick; /* NULL if its type has no `heavy`: then the rest is unset */
    uint64_t tag;                      /* 0 unless its spans are awaited */
    struct trace_id trace_id;          /* with a tag */
    bool is_heavy;                     /* and counted by its judge, as it ended */
    struct timings timings;
    struct component_name stranger; /* one that the server named, and that has no place yet */
};

static inline void stopwatch_start(struct stopwatch *stopwatch, const struct yardstick *yardstick)
{
    stopwatch->yardstick = yardstick;
    stopwatch->tag = 0;
    stopwatch->is_heavy = false;
    stopwatch->timings.timed = stopwatch->timings.failed = 0;
    stopwatch->stranger.length = 0;
}

/* Takes note of an answer's field or trailer, if it is a Server-Timing. */
void stopwatch_read_field(struct stopwatch *stopwatch, struct text name, struct text value);
OUT_OF_LINE void stopwatch_read_answer(struct stopwatch *stopwatch, const struct http_head *answer);
