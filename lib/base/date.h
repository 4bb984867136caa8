/* Moments since the Unix epoch, in the notations of RFC 3339 and of HTTP. */
#pragma once

#include "base/nanos.h"
#include "base/text.h"

#define DATE_TEXT_SIZE 32 /* holds any date that date_write() writes, and a NUL */

/* Reads 2026-03-02T10:00:00Z, with or without a fraction, and with an offset in place of the Z or a
 * space in place of the T. False for anything else, and for a moment that `nanos` cannot hold. */
bool date_parse(struct text text, nanos *moment);

/* The same for any year from 0000 to 9999. Without an offset, or a time, it is in UTC. */
bool date_parse_seconds(struct text text, double *unix_time);

/* Reads "Mon, 02 Mar 2026 10:00:00 GMT", and the two older forms of RFC 9110 section 5.6.7. */
bool date_parse_http(struct text text, int64_t *unix_time);

/* Reads and writes 20260302T100000Z, the basic form of ISO 8601. */
bool date_parse_basic(struct text text, int64_t *unix_time);
void date_write_basic(struct writer *writer, nanos moment);

/* 1 for "Jan", in any letter case; 0 if it names none. */
int date_month_named(struct text name);

/* In UTC, with microseconds unless there are none. */
void date_write(struct writer *writer, nanos moment);
