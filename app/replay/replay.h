/* Judges what the inputs hold, on their own clock. */
#pragma once

#include "replay/findings.h"

/* Each gets `context`, on the caller's thread. `progress` may be NULL. */
struct replay_audience {
    void *context;
    void (*records_failed)(void *context, int cause); /* an errno; the replay goes on without */
    void (*warn)(void *context, const char *message);
    void (*progress)(void *context, uint64_t bytes_read, uint64_t total);
};

struct replay_plan {
    const struct config *config;
    const char *config_path; /* NULL for the built-in policy */
    char *const *paths;
    size_t path_count;
    const char *out_directory; /* or NULL */
    bool wants_records;        /* on standard output */
    bool wants_totals;         /* without them the findings are good for no summary or report */
    struct replay_audience audience;
};

/* The policy for a replay that is given none, in words and compiled. */
extern const char replay_built_in_words[];
struct config *replay_built_in_config(struct error *error);

/* The result points into the plan's config and paths. NULL on failure. */
struct findings *replay_run(const struct replay_plan *plan, struct error *error);
