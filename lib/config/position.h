/* Where in its file a character of a value was written. libyaml tells only where a value starts,
 * and quotes, escapes and folded lines all move what follows. */
#pragma once

#include "config/document.h"

struct position {
    unsigned line; /* both count from 1, and a column is a character */
    unsigned column;
};

/* Of what follows `before`, a start of the scalar's text; for an alias, of the alias. */
struct position position_in_scalar(struct text yaml, const struct node *scalar, struct text before);
