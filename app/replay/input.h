/* One input of a replay, a capture or a log, which always knows the time of what it holds next. */
#pragma once

#include "replay/capture.h"
#include "replay/log_input.h"

struct input {
    const char *path;
    struct log_warner warner;
    nanos next_time; /* NEVER at the end */

    /* While it is open, it has a source and, unless it is empty, one of the readers. */
    struct source *source;
    struct capture *capture;
    struct log_input *log;

    struct captured_frame frame; /* a capture's next */
    uint64_t frames;
    bool is_empty;
    bool is_read_ahead;
    bool has_gone_back;
    bool has_unknown_link;
};

/* Recognises the input, and reads as far as its first time. Close it after a failure too. */
bool input_open(struct input *input, struct error *error);
void input_close(struct input *input);

/* Moves on to the next frame or entry. */
void input_advance(struct input *input);

/* The message follows the input's name. */
PRINTF_LIKE(2, 3) void input_warn(const struct input *input, const char *format, ...);

/* At the end: warns if that came early. */
void input_report_fault(const struct input *input);
