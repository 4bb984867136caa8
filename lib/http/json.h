/* Reads values out of a JSON text (RFC 8259) where it lies. A library would build a tree on the
 * heap, and keep only one value of a key that repeats.
 *
 * A value is a view of the text that spells it. All but http_json_check() take only values that
 * have passed it, or parts of them. */
#pragma once

#include "base/text.h"

#define HTTP_JSON_MAX_DEPTH 64

enum http_json_kind {
    HTTP_JSON_NULL,
    HTTP_JSON_WORD, /* a number, true or false */
    HTTP_JSON_STRING,
    HTTP_JSON_ARRAY,
    HTTP_JSON_OBJECT,
};

/* Whether `text` is one value, nested no deeper than HTTP_JSON_MAX_DEPTH. Gives it without the
 * blanks around it or a byte order mark. */
bool http_json_check(struct text text, struct text *value);

enum http_json_kind http_json_kind(struct text value);

/* Steps through an array or object, whose whole text `rest` is at first. An array's items get no
 * `key`; an object's is a string. */
bool http_json_next(struct text *rest, struct text *key, struct text *item);

/* What a string says, in UTF-8. A view of it, or of `scratch`, which must hold as many bytes. */
struct text http_json_string(struct text string, char *scratch);
