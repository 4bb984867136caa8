/* Writing HTML and SVG. */
#pragma once

#include <stdio.h>

#include "base/text.h"

/* Safe in an element and in a quoted attribute, whoever wrote it. What is not printable UTF-8
 * becomes %XX. */
void html_text(FILE *out, struct text text);

/* `tag` may have attributes after its name, and is the caller's own; `content` is escaped. */
void html_element(FILE *out, const char *tag, const char *content);
