/* What one segment of a normalised path is to a pattern. */
#pragma once

#include "base/text.h"

/* Whether it looks like a number, a date, a UUID, a hash or a token, or no pattern can spell it. */
bool path_segment_is_id(struct text segment);

/* With %XX for all but letters, digits and harmless marks. */
void path_segment_write(struct writer *pattern, struct text segment);
