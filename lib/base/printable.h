/* Tells text that is safe to show from bytes that are not. */
#pragma once

#include "base/text.h"

/* The length of the UTF-8 character that starts `text`, which is not empty. 0 if it is malformed,
 * a control, or a character that hides or reorders text. */
size_t printable_length(struct text text);

/* Whether every character is printable. True of an empty text. */
bool printable_throughout(struct text text);
