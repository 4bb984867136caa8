/* The file that --report names. It is opened before the replay, so that a fault shows at once, and
 * keeps what it held until the replay has succeeded. */
#pragma once

#include "replay/replay.h"

/* All zeroes stands for no report. */
struct report_file {
    const char *path;
    FILE *stream;
    bool is_new;
};

/* Refuses any file that the plan reads. */
bool report_file_open(struct report_file *file, const char *path, const struct replay_plan *plan,
                      struct error *error);

/* Writes and closes it. With no `findings`, leaves things as they were and returns false. */
bool report_file_finish(struct report_file *file, const struct findings *findings,
                        struct error *error);
