#include "cli/progress.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/clock.h"

#define REDRAW_INTERVAL (100 * MILLISECOND)
#define ERASE_LINE      "\r\033[K"
#define FULL_BAR        "########################"
#define BAR_WIDTH       ((int)sizeof FULL_BAR - 1)
#define MEGABYTE        1e6

bool progress_is_possible(void)
{
    const char *terminal = getenv("TERM");

    return isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
}

void progress_show(struct progress *progress, uint64_t bytes, uint64_t total)
{
    nanos now = clock_steady();

    if (now < progress->next_draw)
        return;
    progress->next_draw = now + REDRAW_INTERVAL;
    progress->is_drawn = true;
    if (!total) {
        fprintf(stderr, ERASE_LINE "%.1f MB read", (double)bytes / MEGABYTE);
        return;
    }

    double part = MIN((double)bytes / (double)total, 1);

    fprintf(stderr, ERASE_LINE "[%-*.*s] %3.0f%% of %.1f MB", BAR_WIDTH, (int)(part * BAR_WIDTH),
            FULL_BAR, 100 * part, (double)total / MEGABYTE);
}

void progress_clear(struct progress *progress)
{
    if (progress->is_drawn)
        fputs(ERASE_LINE, stderr);
    progress->is_drawn = false;
}
