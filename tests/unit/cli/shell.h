/* Runs a command line in this process, and keeps what it printed. */
#pragma once

#include "base/text.h"
#include "cli/command.h"

struct transcript {
    enum command_status status;
    struct text out; /* both last until the next run */
    struct text err;
};

/* `line` is split at its spaces. */
PRINTF_LIKE(2, 3) struct transcript shell_run(const struct command *root, const char *line, ...);
