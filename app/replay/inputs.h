/* Plays captures and access logs to a witness, merged by time. The same inputs always give the same
 * calls. */
#pragma once

#include <jansson.h>

#include "base/error.h"
#include "observe/observer.h"
#include "policy/verdict.h"

struct playback {
    char *const *paths; /* "-" is standard input */
    size_t path_count;
    struct witness witness;
    size_t head_bytes;    /* limits.head_bytes, or 0 for its default */
    size_t content_bytes; /* config_held_bytes(), or 0 likewise */

    /* Both get the witness's context. `progress` may be NULL; `total` is 0 if it is unknown. */
    void (*warn)(void *context, const char *message);
    void (*progress)(void *context, uint64_t bytes_read, uint64_t total);

    /* Called after the witness's last end(). May be NULL. */
    void (*finish)(void *context);

    /* If set, each request's frames and its answer's go to a capture there named for its verdict.
     * `verdicts_of` gives 1 << verdict for each request behind some marks, or 0 while any of them
     * has none yet. */
    const char *out_directory;
    tag_marks (*marks_of)(void *context, void *ticket);
    uint8_t (*verdicts_of)(void *context, tag_marks marks);
};

/* Returns what was read and skipped, as an object of counts; or NULL, if an input cannot be used.
 * Every input is opened and recognised before the first call to the witness. */
json_t *inputs_play(const struct playback *playback, struct error *error);
