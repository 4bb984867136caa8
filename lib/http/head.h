/* Request and answer heads of HTTP/1.0 and 1.1 (RFC 9112). The reader is strict: whatever two
 * programs could frame differently is refused, so an accepted head can be forwarded as it is. */
#pragma once

#include "base/text.h"

#define HTTP_MAX_FIELDS 256

enum http_result {
    HTTP_DONE,
    HTTP_INCOMPLETE,
    HTTP_BAD,
};

/* The fields that Spillway itself acts on. */
enum http_field_kind {
    HTTP_FIELD_OTHER,
    HTTP_FIELD_HOST,
    HTTP_FIELD_CONTENT_LENGTH,
    HTTP_FIELD_TRANSFER_ENCODING,
    HTTP_FIELD_CONNECTION,
    HTTP_FIELD_HOP_BY_HOP, /* Keep-Alive, Proxy-Connection, TE, and any that Connection names */
    HTTP_FIELD_UPGRADE,
    HTTP_FIELD_EXPECT,
    HTTP_FIELD_FORWARDED_FOR, /* X-Forwarded-For */
    HTTP_FIELD_FORWARDED_PROTO,
    HTTP_FIELD_SPILLWAY, /* Spillway-* */
    HTTP_FIELD_KINDS,
};

#define HTTP_KIND_BIT(kind) (1U << (kind))

/* A field's line runs from its name to the next field's name, or to the blank line. */
struct http_field {
    struct text name;
    struct text value; /* trimmed */
    enum http_field_kind kind;
};

enum http_framing {
    HTTP_BODY_NONE, /* also for Content-Length: 0 */
    HTTP_BODY_LENGTH,
    HTTP_BODY_CHUNKED,
    HTTP_BODY_UNTIL_CLOSE,
};

struct http_head {
    struct text bytes;   /* from the start line through the blank line */
    struct text version; /* the eight bytes "HTTP/1.x" */
    bool is_http_1_0;
    bool keep_alive; /* by version and Connection, and false for HTTP_BODY_UNTIL_CLOSE */
    enum http_framing framing;
    uint64_t content_length;
    const char *fault;     /* after HTTP_BAD: a constant sentence, safe inside a JSON string */
    unsigned fault_status; /* after HTTP_BAD in a request: 400, or 431 for too many fields */
    unsigned kinds;        /* HTTP_KIND_BIT of every field */
    unsigned field_count;
    const struct http_field
        *connection; /* the only Connection field; or NULL, which says nothing */
    struct http_field fields[HTTP_MAX_FIELDS];
};

enum http_method {
    HTTP_METHOD_OTHER,
    HTTP_METHOD_SAFE, /* GET, OPTIONS, TRACE */
    HTTP_METHOD_HEAD,
    HTTP_METHOD_CONNECT,
};

struct http_request {
    struct text method;
    struct text target;    /* as sent */
    struct text authority; /* of a target in absolute form, where it overrides Host; else empty */
    struct text path;      /* as sent; "/" for an absolute target without one; may be "*" */
    struct text query;     /* after the "?" */
    struct text host;      /* the Host field as sent */
    enum http_method method_kind;
    bool has_plain_target; /* if set, it is ASCII with no escape, "+", empty segment or dot segment
                            */
    bool expects_continue;
    bool wants_upgrade; /* HTTP/1.1, asked for in both fields, and not to h2c, which would carry
                           requests past the policy */
    struct http_head head;
};

/* What stands for the requests within a TLS connection. Only the server's name shows, so no type
 * that asks for a method or a path can match. */
static inline void http_request_of_name(struct http_request *request, struct text server_name)
{
    *request = (struct http_request){
        .method = TEXT(""),
        .target = TEXT("*"),
        .path = TEXT("*"),
        .query = TEXT(""),
        .host = server_name.length ? server_name : TEXT(""),
    };
}

struct http_answer {
    unsigned status;
    struct http_head head;
};

/* Reads one head from the front of `bytes`, in one pass and never past their end. The views in the
 * result point into `bytes`. Empty lines before a request are the caller's to skip, and the limit
 * on a head's size is the caller's too. A fault is reported as soon as its line is whole, or
 * sooner. After HTTP_INCOMPLETE, wait for http_scan() to say so before trying again. */
enum http_result http_request_parse(struct text bytes, struct http_request *request);

/* `to_head` says that the request was a HEAD, whose answer has no body whatever its fields say. */
enum http_result http_answer_parse(struct text bytes, bool to_head, struct http_answer *answer);

/* What those two do on a processor without AVX2. */
enum http_result http_request_parse_portably(struct text bytes, struct http_request *request);
enum http_result http_answer_parse_portably(struct text bytes, bool to_head,
                                            struct http_answer *answer);

/* Keeps the work on a head that arrives in pieces linear. Starts zeroed. */
struct http_scan {
    uint32_t length; /* bytes taken so far */
    uint8_t state;
};

/* Takes the next piece of a head. True once it has taken a blank line, with CRLF or bare LF ends:
 * parsing the first `scan->length` bytes will then not give HTTP_INCOMPLETE. */
bool http_scan(struct http_scan *scan, struct text piece);
