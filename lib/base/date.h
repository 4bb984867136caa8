/* Moments since the Unix epoch, in the notation of RFC 3339. */
#pragma once

#include "base/nanos.h"
#include "base/text.h"

#define DATE_TEXT_SIZE 32 /* holds any date that date_write() writes, and a NUL */

/* Reads 2026-03-02T10:00:00Z, with or without a fraction, and with an offset in place of the Z or a
 * space in place of the T. False for anything else, and for a moment that `nanos` cannot hold. */
bool date_parse(struct text text, nanos *moment);

/* In UTC, with microseconds unless there are none. */
void date_write(struct writer *writer, nanos moment);
