/* An access log as one input of a replay: its entries, in order of time. */
#pragma once

#include "observe/witness.h"

struct source;

enum {
    LOG_INPUT_SNIFF_BYTES = 65536, /* as many of an input's first bytes as are worth showing */
};

struct log_counts {
    uint64_t entries;      /* played to the witness */
    uint64_t bad_lines;    /* skipped */
    uint64_t late_entries; /* too far out of order to be put back, and so played at a later time */
};

struct log_warner {
    void *context;
    void (*warn)(void *context, const char *message);
};

struct log_fault {
    uint64_t line;
    const char *cause;
};

/* Whether any line among an input's first bytes, after decompression, is an entry. If none is,
 * `first` tells of the first that is like one, or has no cause. */
bool log_input_recognise(struct text first_bytes, struct log_fault *first);

/* Reads `source` from its first byte. It and `name` stay the caller's, and must outlive the log.
 * Nothing is read or warned of until the first log_input_next(). NULL when memory is short. */
struct log_input *log_input_open(struct source *source, const char *name, struct log_warner warner);
void log_input_close(struct log_input *log);

/* The time of the next entry, or NEVER at the end, by when every warning has been given. A fault
 * of the source itself ends the log, and is the caller's to report. */
nanos log_input_next(struct log_input *log);

/* Begins and ends the entry that log_input_next() timed, no earlier than `floor`. Returns the time
 * that it was given. */
nanos log_input_play(struct log_input *log, const struct witness *witness, nanos floor);

/* Adds this log's counts to `total`. */
void log_input_count(const struct log_input *log, struct log_counts *total);
