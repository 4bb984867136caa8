/* Writes records to a file descriptor, in the order given. A terminal gets each at once; otherwise
 * another thread spells them out and writes them, if there is a processor for it. */
#pragma once

#include "replay/draft.h"

/* NULL when the memory cannot be had. */
struct record_writer *record_writer_create(const struct config *config, int descriptor);

/* False once records can no longer be written, which may show some records late. */
bool record_writer_add(struct record_writer *records, const struct draft *draft);

/* Writes what is left and frees it. Returns 0, or the errno of the first failure. */
int record_writer_finish(struct record_writer *records);
