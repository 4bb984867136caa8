/* What the readers of requests and of answers share. A step that can fail returns its fault, a
 * constant sentence, or NULL. */
#pragma once

#include "http/lines.h"
#include "http/syntax.h"

#define HTTP_VERSION_BYTES        8
#define HTTP_MAX_CONNECTION_NAMES 32
#define HTTP_SAFE_DIGITS          18 /* so many cannot exceed INT64_MAX */

/* What the Connection fields of one head have said (RFC 9110 section 7.6.1). */
struct http_options {
    bool close;
    bool keep_alive;
    bool upgrade;
    unsigned name_count;
    struct text names[HTTP_MAX_CONNECTION_NAMES];
};

/* `version` points at HTTP_VERSION_BYTES bytes. RFC 9110 section 2.5: a later minor version reads
 * as the latest that is known. */
static inline bool http_version_read(const char *version, struct http_head *head)
{
    head->version = (struct text){version, HTTP_VERSION_BYTES};
    head->is_http_1_0 = false;
    if (LIKELY(memcmp(version, "HTTP/1.1", HTTP_VERSION_BYTES) == 0))
        return true;
    head->is_http_1_0 = version[7] == '0';
    return memcmp(version, "HTTP/1.", 7) == 0 && ascii_is_digit(version[7]);
}

/* Once the start line is known to be good. The fields before a faulty line are kept. */
static inline void http_head_take_fields(struct http_head *head, const struct http_lines *lines)
{
    bool has_other = lines->known_count < lines->field_count;

    head->kinds = lines->kinds | (has_other ? HTTP_KIND_BIT(HTTP_FIELD_OTHER) : 0);
    head->field_count = lines->field_count;
    head->connection = NULL;
}

static inline void http_options_start(struct http_options *options)
{
    options->close = options->keep_alive = options->upgrade = false;
    options->name_count = 0;
}

const char *http_options_add(struct http_options *options, struct text list, bool is_request);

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
    uint64_t value = 0;

    if (UNLIKELY(!digits.length || digits.length > HTTP_SAFE_DIGITS)) {
        uint64_t checked = 0; /* apart, so that the caller's can stay in a register */
        bool is_number = text_to_unsigned(digits, INT64_MAX, &checked);

        *length = checked;
        return is_number;
    }
    for (const char *next = digits.bytes; next < text_end(digits); next++) {
        uint64_t digit = (uint64_t)(uint8_t)*next - '0';

        if (UNLIKELY(digit > 9))
            return false;
        value = value * 10 + digit;
    }
    *length = value;
    return true;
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

/* The short way, for a head whose start line has been read. Most are whole, are HTTP/1.1, have each
 * of the kinds in `needed`, repeat none, are framed by a length if at all, and have no Connection
 * field but `keep-alive`. False, with little done, for any other. */
static inline bool http_head_take_usual(struct http_head *head, struct text bytes,
                                        const struct http_lines *lines, unsigned needed)
{
    const unsigned rare =
        HTTP_KIND_BIT(HTTP_FIELD_TRANSFER_ENCODING) | HTTP_KIND_BIT(HTTP_FIELD_EXPECT);
    const struct http_field *connection = NULL;
    unsigned kinds = lines->kinds;
    uint64_t length = 0;

    if (UNLIKELY(lines->end != HTTP_LINES_BLANK || (kinds & (needed | rare)) != needed ||
                 http_lines_repeat_a_kind(lines) || head->is_http_1_0))
        return false;
    if (kinds & HTTP_KIND_BIT(HTTP_FIELD_CONTENT_LENGTH) &&
        UNLIKELY(!http_length_read(lines->last[HTTP_FIELD_CONTENT_LENGTH]->value, &length)))
        return false;
    if (kinds & HTTP_KIND_BIT(HTTP_FIELD_CONNECTION)) {
        connection = lines->last[HTTP_FIELD_CONNECTION];
        if (UNLIKELY(!http_name_equal(connection->value, TEXT("keep-alive"))))
            return false;
    }
    http_head_take_fields(head, lines);
    head->connection = connection;
    head->bytes = text_between(bytes.bytes, lines->rest);
    head->keep_alive = true;
    head->content_length = length;
    head->framing = length ? HTTP_BODY_LENGTH : HTTP_BODY_NONE;
    return true;
}

static inline enum http_result http_head_fail(struct http_head *head, const char *fault)
{
    head->fault = fault;
    head->fault_status = 400;
    return HTTP_BAD;
}

/* The result for a head whose whole lines are good, but which has no blank line after them. */
enum http_result http_head_unfinished(const struct http_lines *lines, struct http_head *head);
