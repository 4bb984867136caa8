/* Durations and sizes as people write them: 10ms, 1.5s, 1h30m, 7d; 512, 10KB, 1GiB. */
#pragma once

#include "base/nanos.h"
#include "base/text.h"

#define UNITS_TEXT_SIZE 32 /* holds any duration or size, and a NUL */

/* The units are ns, us, ms, s, m, h and d, in any letter case; only 0 needs none. False for
 * anything else, and for a duration too long to hold. */
bool duration_parse(struct text text, nanos *duration);

/* KB, MB, GB and TB are powers of 1000; KiB, MiB, GiB and TiB of 1024. B, or no unit, is bytes. */
bool size_parse(struct text text, uint64_t *bytes);

/* Digits with an optional fraction and exponent, as servers' own formatting writes them. It stops
 * at `most` rather than wrap. False for anything else, a negative number included. */
bool amount_parse(struct text text, double most, double *amount);

/* Reads "e-3" or "E+12", of at most `most` either way. */
bool exponent_parse(struct text text, unsigned most, int *exponent);

/* Both write the exact value, in a form that parses again. */
void duration_write(struct writer *writer, nanos duration);
void size_write(struct writer *writer, uint64_t bytes);

/* For messages: `duration_string(wait).bytes` lives to the end of the full expression. */
struct units_string {
    char bytes[UNITS_TEXT_SIZE];
};
struct units_string duration_string(nanos duration);
struct units_string size_string(uint64_t bytes);
