/* What the peer has selectively acknowledged (RFC 2018). */
#pragma once

#include "tcp/segment.h"

/* With more islands than this the smallest is forgotten, and at worst sent again. */
#define SCOREBOARD_RANGES 6

struct scoreboard {
    uint32_t count;
    struct seq_range ranges[SCOREBOARD_RANGES]; /* ascending, and apart */
};

void scoreboard_add(struct scoreboard *board, struct seq_range range);
void scoreboard_forget_before(struct scoreboard *board, uint32_t seq);

/* How many sequence numbers of `range` the peer has. */
uint32_t scoreboard_covered(const struct scoreboard *board, struct seq_range range);

/* The first part of `range` that the peer lacks. Empty if there is none. */
struct seq_range scoreboard_first_hole(const struct scoreboard *board, struct seq_range range);
