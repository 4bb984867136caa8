/* Output that is safe on a terminal, whoever wrote the text. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "base/text.h"

enum terminal_style {
    STYLE_PLAIN,
    STYLE_BOLD,
    STYLE_RED,
    STYLE_GREEN,
    STYLE_YELLOW,
};

/* The sequence that starts a style, or "" unless `out` is a terminal that wants colour. */
const char *terminal_style(FILE *out, enum terminal_style style);

/* Controls, characters that hide or reorder text, and bytes that are not UTF-8 come out as \xNN. */
void terminal_write(FILE *out, struct text text);

/* The columns that terminal_write() would fill. */
size_t terminal_width(struct text text);

/* One line of ASCII. */
void terminal_write_json(FILE *out, const json_t *value);
