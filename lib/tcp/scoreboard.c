#include "tcp/scoreboard.h"

static uint32_t length_of(struct seq_range range)
{
    return seq_before(range.start, range.end) ? range.end - range.start : 0;
}

/* Never the highest range, which says how far the losses reach. */
static size_t least_useful(const struct seq_range *ranges, size_t count)
{
    size_t least = 0;

    for (size_t i = 1; i + 1 < count; i++) {
        if (length_of(ranges[i]) <= length_of(ranges[least]))
            least = i;
    }
    return least;
}

void scoreboard_add(struct scoreboard *board, struct seq_range range)
{
    struct seq_range merged[SCOREBOARD_RANGES + 1];
    size_t count = 0;
    size_t old = 0;

    while (old < board->count && seq_before(board->ranges[old].end, range.start))
        merged[count++] = board->ranges[old++];
    for (; old < board->count && !seq_after(board->ranges[old].start, range.end); old++) {
        range.start = seq_min(range.start, board->ranges[old].start);
        range.end = seq_max(range.end, board->ranges[old].end);
    }
    merged[count++] = range;
    while (old < board->count)
        merged[count++] = board->ranges[old++];

    size_t forgotten = count > SCOREBOARD_RANGES ? least_useful(merged, count) : count;

    board->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (i != forgotten)
            board->ranges[board->count++] = merged[i];
    }
}

void scoreboard_forget_before(struct scoreboard *board, uint32_t seq)
{
    uint32_t kept = 0;

    for (size_t i = 0; i < board->count; i++) {
        struct seq_range range = {seq_max(board->ranges[i].start, seq), board->ranges[i].end};

        if (length_of(range))
            board->ranges[kept++] = range;
    }
    board->count = kept;
}

uint32_t scoreboard_covered(const struct scoreboard *board, struct seq_range range)
{
    uint32_t covered = 0;

    for (size_t i = 0; i < board->count; i++)
        covered += length_of((struct seq_range){seq_max(board->ranges[i].start, range.start),
                                                seq_min(board->ranges[i].end, range.end)});
    return covered;
}

struct seq_range scoreboard_first_hole(const struct scoreboard *board, struct seq_range range)
{
    for (size_t i = 0; i < board->count; i++) {
        if (seq_after(board->ranges[i].start, range.start)) {
            range.end = seq_min(range.end, board->ranges[i].start);
            break;
        }
        range.start = seq_max(range.start, board->ranges[i].end);
    }
    range.end = seq_max(range.start, range.end);
    return range;
}
