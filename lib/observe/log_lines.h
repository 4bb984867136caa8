/* Cuts a log into lines of UTF-8, however its bytes arrive and whatever editor saved it. */
#pragma once

#include "observe/log.h"

#define LOG_LINES_FIRST_BYTES 4 /* the first piece has as many, unless it is the only one */

enum log_encoding {
    LOG_ENCODING_UNKNOWN,
    LOG_ENCODING_BYTES,
    LOG_ENCODING_UTF16_LITTLE,
    LOG_ENCODING_UTF16_BIG,
};

struct log_line {
    struct text text; /* trimmed, and not empty unless it is too long; holds until the next call */
    uint64_t number;
    bool is_too_long;
};

/* Starts zeroed. */
struct log_lines {
    enum log_encoding encoding;
    char separator;
    uint64_t count;

    /* Of a UTF-16 character that is not yet whole. */
    bool has_half_unit;
    uint8_t half_unit;
    uint16_t surrogate;

    struct writer held;
    char held_bytes[LOG_MAX_LINE_BYTES];
};

/* Takes bytes from the front of `piece` until a line that is not blank ends. False once they are
 * used up. The first piece decides whether lines end in LF or in a lone CR. */
bool log_lines_next(struct log_lines *lines, struct text *piece, struct log_line *line);

/* At the end of the log: the last line, if nothing ended it. */
bool log_lines_last(struct log_lines *lines, struct log_line *line);

/* Writes a UTF-16 unit as UTF-8. The first of a pair waits in `surrogate`, which starts as 0. */
void log_add_utf16(struct writer *out, uint16_t unit, uint16_t *surrogate);
