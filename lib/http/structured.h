/* Reads Structured Field Values (RFC 9651) where they lie. A step takes what it reads from the
 * front of `rest`, and gives false if that is malformed. */
#pragma once

#include "base/text.h"

enum structured_kind {
    STRUCTURED_INTEGER,
    STRUCTURED_STRING,
    STRUCTURED_BYTES,
    STRUCTURED_LIST, /* an inner one */
    STRUCTURED_OTHER,
};

struct structured_item {
    enum structured_kind kind;
    struct text value;      /* within its quotes, colons or brackets; escapes stay as they are */
    struct text parameters; /* from the first semicolon */
    struct text whole;
};

/* The next member of a dictionary, with the comma after it. */
bool structured_take_member(struct text *rest, struct text *key, struct structured_item *item);

/* The next item of an inner list's value, with the spaces around it. */
bool structured_take_item(struct text *rest, struct structured_item *item);

/* False if there is none. Where a key repeats, the last counts. */
bool structured_find_parameter(const struct structured_item *item, struct text key,
                               struct structured_item *parameter);
