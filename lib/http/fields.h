/* What the readers of requests and of answers share. A step that can fail returns its fault, a
 * constant sentence, or NULL. */
#pragma once

#include "http/lines.h"

#define HTTP_VERSION_BYTES        8
#define HTTP_MAX_CONNECTION_NAMES 32

/* What the Connection fields of one head have said (RFC 9110 section 7.6.1). */
struct http_options {
    bool close;
    bool keep_alive;
    bool upgrade;
    unsigned name_count;
    struct text names[HTTP_MAX_CONNECTION_NAMES];
};

/* The fields that Spillway acts on, and perhaps a few more, so that later steps skip the rest. */
struct http_known {
    size_t count;
    struct http_field *fields[HTTP_MAX_FIELDS];
};

/* `version` points at HTTP_VERSION_BYTES bytes. RFC 9110 section 2.5: a later minor version reads
 * as the latest that is known. */
static inline bool http_version_read(const char *version, struct http_head *head)
{
    head->version = (struct text){version, HTTP_VERSION_BYTES};
    head->is_http_1_0 = version[7] == '0';
    return memcmp(version, "HTTP/1.", 7) == 0 && ascii_is_digit(version[7]);
}

/* Fills in `head`'s fields and kinds from the lines after the first, of which there must be one.
 * On a fault, the fields before it are kept. */
const char *http_fields_split(struct text bytes, const struct http_lines *lines,
                              struct http_head *head, struct http_known *known);

static inline void http_options_start(struct http_options *options)
{
    options->close = options->keep_alive = options->upgrade = false;
    options->name_count = 0;
}

const char *http_options_add(struct http_options *options, struct text value, bool is_request);

/* Marks the fields that were named as hop-by-hop. */
void http_options_mark(const struct http_options *options, struct http_head *head);

/* RFC 9112 section 9.3. */
static inline bool http_options_persist(const struct http_options *options,
                                        const struct http_head *head)
{
    return !options->close && (!head->is_http_1_0 || options->keep_alive);
}

static inline bool http_length_read(struct text digits, uint64_t *length)
{
    return text_to_unsigned(digits, INT64_MAX, length);
}

static inline bool http_head_has(const struct http_head *head, enum http_field_kind kind)
{
    return head->kinds & HTTP_KIND_BIT(kind);
}

/* Sets the framing of a head with a Transfer-Encoding to `coded`, and of one with neither that nor
 * a Content-Length to `unmarked`. */
static inline const char *http_head_frame(struct http_head *head, enum http_framing coded,
                                          enum http_framing unmarked)
{
    bool has_length = http_head_has(head, HTTP_FIELD_CONTENT_LENGTH);

    if (LIKELY(!http_head_has(head, HTTP_FIELD_TRANSFER_ENCODING))) {
        head->framing = head->content_length ? HTTP_BODY_LENGTH : HTTP_BODY_NONE;
        if (!has_length)
            head->framing = unmarked;
        return NULL;
    }
    head->framing = coded;
    /* RFC 9112 section 6.1. */
    if (has_length)
        return "Content-Length and Transfer-Encoding are both present.";
    return head->is_http_1_0 ? "HTTP/1.0 has no Transfer-Encoding." : NULL;
}

static inline enum http_result http_head_fail(struct http_head *head, const char *fault)
{
    head->fault = fault;
    head->fault_status = 400;
    return HTTP_BAD;
}

/* The result for a head whose whole lines are good, but which has no blank line after them. */
enum http_result http_head_unfinished(const struct http_lines *lines, struct http_head *head);

static inline void http_head_finish(struct text bytes, const struct http_lines *lines,
                                    struct http_head *head)
{
    head->bytes =
        text_between(bytes.bytes, lines->ends[lines->count - 1] + TEXT("\r\n\r\n").length);
}
