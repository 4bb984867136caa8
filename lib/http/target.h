/* One spelling for each path and host, so that respelling a request changes nothing about how it is
 * judged. These forms are for matching only: the server gets the target as it was sent. */
#pragma once

#include "base/avx2.h"
#include "base/text.h"

#define HTTP_MAX_HOST_BYTES 261 /* the longest DNS name, and a port */

/* The byte that a "%XX" at the front of `text` stands for, or -1 if there is none. */
static inline int http_escape_value(struct text text)
{
    if (text.length < 3 || text.bytes[0] != '%')
        return -1;

    int high = ascii_hex_value(text.bytes[1]);
    int low = ascii_hex_value(text.bytes[2]);

    return (high | low) < 0 ? -1 : high << 4 | low;
}

void http_escape_write(struct writer *writer, uint8_t byte);

/* Only if cpu_has_avx2(). If the target, which a space follows, is plain in the sense of
 * http_request.has_plain_target, returns where its path ends. Else, or if that would take reading
 * past `limit`, NULL. */
WITH_AVX2 const char *http_plain_path_end(struct text target, const char *limit);

/* Decodes escapes, merges slashes and resolves dot segments. "/", "%" and control bytes stay
 * encoded, in capitals. Returns `path` itself if it is plain or has no leading slash; else a view
 * of `scratch`, which must hold `path.length` bytes. */
struct text http_path_normalise(struct text path, char *scratch);

/* Whether servers could take a path as it was sent for different resources. */
bool http_path_is_ambiguous(struct text path);

/* The path of a target that a request was accepted with. */
struct text http_target_path(struct text target);

/* Whether this is a name or a bracketed IPv6 address, with or without a port. */
bool http_host_is_valid(struct text authority);

/* The same, and faster for being free to read on as far as `limit`. */
bool http_host_is_valid_within(struct text authority, const char *limit);

/* In lower case, with no port and no final dot. Returns a view of `scratch`, which must hold
 * `authority.length` bytes. */
struct text http_host_normalise(struct text authority, char *scratch);
