/* A progress bar on standard error. */
#pragma once

#include "base/common.h"
#include "base/nanos.h"

/* Starts zeroed. */
struct progress {
    nanos next_draw;
    bool is_drawn;
};

/* Whether standard error is a terminal that can redraw a line. */
bool progress_is_possible(void);

/* Draws ten times a second at most. `total` is 0 if it is unknown. */
void progress_show(struct progress *progress, uint64_t bytes, uint64_t total);

/* Makes way for other output, until the bar is next drawn. */
void progress_clear(struct progress *progress);
