/* Readies text for libyaml, and puts its complaints in words that say what to do. */
#pragma once

#include <yaml.h>

#include "base/error.h"
#include "base/text.h"

/* libyaml knows UTF-16 only by its byte-order mark; this finds it without. */
yaml_encoding_t syntax_unmarked_encoding(struct text yaml);

/* With or without the mark. */
yaml_encoding_t syntax_encoding(struct text yaml);

/* Text pasted from a web page often has no-break spaces, which look like spaces but are none to
 * YAML. Makes them plain ones, in place, and returns the new text. */
struct text syntax_plain_spaces(char *bytes, size_t length);

/* For a parser that has failed on `yaml`. Returns false. */
bool syntax_explain(const yaml_parser_t *parser, struct text yaml, const char *path,
                    struct error *error);
