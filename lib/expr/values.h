/* What formulas do with texts, beyond comparing them. */
#pragma once

#include "base/text.h"

/* Reads a number such as 12, .5 or 1e6 from the front of `text`, and returns the bytes that it
 * takes up: 0 if there is none. One too large to hold is endless. */
size_t expr_read_decimal(struct text text, double *number);

/* The signed decimal that is all of `text`, blanks aside; else `otherwise`. */
double expr_text_to_number(struct text text, double otherwise);

/* Seconds from the Unix, RFC 3339 or HTTP time in `text` to `now`, and 0 for a later one; else
 * `otherwise`. */
double expr_text_to_age(struct text text, double now, double otherwise);

/* UTF-8 characters. A stray byte counts as one, so that broken text does not come free. */
size_t expr_count_characters(struct text text);
