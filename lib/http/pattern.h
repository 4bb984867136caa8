/* Patterns for paths, values and hosts. A match takes at most the pattern's length times the
 * text's, whatever the text.
 *
 * In a path pattern `{name}` is one whole segment that is not empty, and `*` is any run of bytes,
 * slashes included. Pattern and path have both been through http_path_normalise(). */
#pragma once

#include "base/error.h"
#include "base/text.h"

#define HTTP_MAX_CAPTURES 16

/* On failure, `error` says what is wrong, without quoting the pattern. */
bool http_pattern_check(struct text pattern, struct error *error);

/* The place of `{name}` among the captures of a checked pattern, or -1. */
int http_pattern_capture_index(struct text pattern, struct text name);

/* Lists the names in a checked pattern, and returns their number. */
size_t http_pattern_capture_names(struct text pattern, struct text names[HTTP_MAX_CAPTURES]);

/* How many bytes at the front of a checked pattern stand for themselves. What follows them is a
 * pattern for the rest of the path. */
size_t http_pattern_stem_length(struct text pattern);

/* `pattern` has been checked. `captures` get views of `path`, valid only if it matches. */
bool http_pattern_match(struct text pattern, struct text path,
                        struct text captures[HTTP_MAX_CAPTURES]);

/* Only `*` is special here. */
bool http_glob_match(struct text pattern, struct text value);

/* Whether this is a valid host, or "*." and a name. */
bool http_host_pattern_is_valid(struct text pattern);

/* "*.example.com" matches subdomains at any depth, and not example.com. Both are normalised. */
bool http_host_match(struct text pattern, struct text host);
