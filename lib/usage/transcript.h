/* Copies a book's accounts into a book of another shape or window, while merges into the first go
 * on. What cannot be dated exactly is forgotten early. For the control core. */
#pragma once

#include "usage/book.h"

#define TRANSCRIPT_NO_SOURCE UINT8_MAX

struct transcript {
    struct book *from;
    struct book *to;               /* which no worker reads yet */
    uint8_t sources[MOST_COLUMNS]; /* by column of `to`: the column of `from` that it continues */
    bool keeps_level;              /* of what is under way */
    uint32_t cursor;               /* starts at 0 */
};

/* Copies some more accounts. False once it has been through them all. */
bool transcript_advance(struct transcript *transcript, nanos now);

/* Copies the rest, and those that have been written since they were copied. After every transcript
 * of a book has been finished, call book_stop_marking() on it. */
void transcript_finish(struct transcript *transcript, nanos now);
