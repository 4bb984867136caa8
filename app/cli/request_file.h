/* A raw request as people save one: in any Unicode encoding, with any line ends, and perhaps
 * without the blank line. */
#pragma once

#include "config/config.h"

/* Room for more than the longest head, even in UTF-32. What lies beyond is not read. */
#define REQUEST_FILE_MAX_BYTES (8 * CONFIG_MAX_HEAD_BYTES)

struct request_file {
    struct text rest; /* what follows the head, as it was saved but in UTF-8 */
    char raw[REQUEST_FILE_MAX_BYTES];
    char utf8[2 * REQUEST_FILE_MAX_BYTES];
};

/* Writes the head as it would be on the wire, as far as `head` has room. The path "-" is standard
 * input. */
bool request_file_read(struct request_file *file, const char *path, struct writer *head,
                       struct error *error);
