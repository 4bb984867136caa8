/* A raw request as people save one: in any Unicode encoding, with any line ends, and perhaps
 * without the blank line. */
#pragma once

#include "base/error.h"
#include "base/text.h"

/* Writes the head as it would be on the wire, as far as `head` has room. The path "-" is standard
 * input. */
bool request_file_read(const char *path, struct writer *head, struct error *error);
