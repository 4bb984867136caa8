/* Reads a request's head. A step that can fail returns its fault, or NULL. */
#include "http/fields.h"
#include "http/syntax.h"
#include "http/target.h"

static const char not_http[] = "The request does not start with an HTTP method.";
static const char bad_request_line[] = "The request line is not a method, a target and a version.";

/* RFC 9110 section 9.1: methods are case-sensitive. */
static inline enum http_method method_kind(struct text method)
{
    if (text_equal(method, TEXT("GET")) || text_equal(method, TEXT("OPTIONS")) ||
        text_equal(method, TEXT("TRACE")))
        return HTTP_METHOD_SAFE;
    if (text_equal(method, TEXT("HEAD")))
        return HTTP_METHOD_HEAD;
    return text_equal(method, TEXT("CONNECT")) ? HTTP_METHOD_CONNECT : HTTP_METHOD_OTHER;
}

/* Reads from `path` to the space that ends the target. `limit` is the end of the input. */
static inline const char *read_path_and_query(struct http_request *request, const char *path,
                                              const char *limit)
{
    const char *end = text_end(request->target);
    const char *next = http_set_skip(&http_path_set, path, limit);

    while (UNLIKELY(*next == '%')) {
        if (http_escape_value(text_between(next, end)) < 0)
            return "The path has a percent sign without two hexadecimal digits.";
        next = http_set_skip(&http_path_set, next + 3, limit);
    }
    request->path = next > path ? text_between(path, next) : TEXT("/");
    if (*next == '?') {
        request->query = text_between(next + 1, end);
        next = http_set_skip(&http_query_set, next + 1, limit);
    }
    if (LIKELY(next == end))
        return NULL;
    return *next == '#' ? "The target has a fragment." : "The target holds a space or a tab.";
}

static bool skip_scheme(struct text *target, struct text scheme)
{
    if (target->length < scheme.length ||
        !text_equal_nocase(text_first(*target, scheme.length), scheme))
        return false;
    *target = text_skip(*target, scheme.length);
    return true;
}

/* RFC 9112 section 3.2.2. */
static const char *read_absolute_target(struct http_request *request, const char *limit)
{
    struct text rest = request->target;
    size_t length = 0;

    if (!skip_scheme(&rest, TEXT("http://")) && !skip_scheme(&rest, TEXT("https://")))
        return "The target is neither a path nor an http or https URL.";
    for (; length < rest.length && !strchr("/?#", rest.bytes[length]); length++) {
        /* RFC 9110 section 4.2.4. */
        if (rest.bytes[length] == '@')
            return "The target has a user name in it.";
    }
    request->authority = text_first(rest, length);
    if (!http_host_is_valid(request->authority))
        return "The target's host is not valid.";
    return read_path_and_query(request, rest.bytes + length, limit);
}

static const char *read_rare_target(struct http_request *request, const char *limit)
{
    /* RFC 9112 section 3.2.3. */
    if (request->method_kind == HTTP_METHOD_CONNECT) {
        request->path = text_first(request->target, 0);
        return http_host_is_valid(request->target) ? NULL : "The target of CONNECT is not a host.";
    }
    /* RFC 9112 section 3.2.4. */
    if (text_equal(request->target, TEXT("*"))) {
        request->path = request->target;
        return text_equal(request->method, TEXT("OPTIONS")) ? NULL
                                                            : "Only OPTIONS may have the target *.";
    }
    return read_absolute_target(request, limit);
}

static inline const char *read_request_line(struct text bytes, const char *end,
                                            struct http_request *request)
{
    const char *limit = text_end(bytes);
    const char *space = LIKELY(text_starts_with(bytes, TEXT("GET ")))
                            ? bytes.bytes + TEXT("GET").length
                            : http_set_skip(&http_token_set, bytes.bytes, limit);

    if (UNLIKELY(space == bytes.bytes || *space != ' '))
        return not_http;
    if (UNLIKELY((size_t)(end - space) < TEXT(" / HTTP/1.1").length))
        return bad_request_line;

    const char *version = end - HTTP_VERSION_BYTES;

    if (UNLIKELY(version[-1] != ' ' || !http_version_read(version, &request->head)))
        return "The request line does not end in HTTP/1.0 or HTTP/1.1.";
    request->method = text_between(bytes.bytes, space);
    request->method_kind = method_kind(request->method);
    request->target = text_between(space + 1, version - 1);
    /* A chained assignment would read back what it has just stored, and stall. */
    request->authority = (struct text){version, 0};
    request->query = (struct text){version, 0};
    request->host = (struct text){version, 0};
    if (LIKELY(space[1] == '/' && request->method_kind != HTTP_METHOD_CONNECT))
        return read_path_and_query(request, space + 1, limit);
    return read_rare_target(request, limit);
}

/* `seen` has the HTTP_KIND_BIT of each earlier field. */
static inline const char *read_field(struct http_request *request, const struct http_field *field,
                                     unsigned seen, struct http_options *options, const char *limit)
{
    bool repeated = seen & HTTP_KIND_BIT(field->kind);

    switch (field->kind) {
    case HTTP_FIELD_HOST: /* RFC 9112 section 3.2 */
        if (repeated)
            return "Host appears twice.";
        /* A copy in one piece would wait for the two stores that have just made the value. */
        request->host = text_between(field->value.bytes, text_end(field->value));
        return http_host_is_valid_within(field->value, limit) ? NULL : "Host is not a valid host.";
    case HTTP_FIELD_CONTENT_LENGTH: /* RFC 9112 section 6.3 */
        if (repeated)
            return "Content-Length appears twice.";
        if (!http_length_read(field->value, &request->head.content_length))
            return "Content-Length is not one plain number.";
        return NULL;
    case HTTP_FIELD_TRANSFER_ENCODING:
        if (repeated || !http_name_equal(field->value, TEXT("chunked")))
            return "Transfer-Encoding is something other than chunked, once.";
        return NULL;
    case HTTP_FIELD_CONNECTION:
        return http_options_add(options, field->value, true);
    default:
        return NULL;
    }
}

static inline const char *read_fields(struct text bytes, const struct http_lines *lines,
                                      struct http_request *request, struct http_options *options)
{
    unsigned seen = 0;

    http_head_take_fields(&request->head, lines);
    request->head.content_length = 0;
    http_options_start(options);
    for (size_t i = 0; i < lines->known_count; i++) {
        const struct http_field *field = lines->known[i];
        const char *fault = read_field(request, field, seen, options, text_end(bytes));

        if (UNLIKELY(fault))
            return fault;
        seen |= HTTP_KIND_BIT(field->kind);
    }
    return NULL;
}

/* Whether `test` holds for any item in the lists of one kind of field. */
static bool any_item(const struct http_head *head, enum http_field_kind kind,
                     bool (*test)(struct text item))
{
    for (unsigned i = 0; i < head->field_count; i++) {
        for (struct text list = head->fields[i].value;
             head->fields[i].kind == kind && list.length;) {
            if (test(text_trim(text_cut(&list, ','))))
                return true;
        }
    }
    return false;
}

static bool is_continue(struct text expectation)
{
    return text_equal_nocase(expectation, TEXT("100-continue"));
}

static bool is_protocol(struct text item)
{
    return item.length > 0;
}

/* These go on carrying HTTP requests, in a form that nobody here would judge. */
static bool hides_requests(struct text protocol)
{
    if (!protocol.length)
        return false;

    struct text name = text_cut(&protocol, '/');

    return !http_is_token(name) || text_equal_nocase(name, TEXT("h2c")) ||
           text_equal_nocase(name, TEXT("h2")) || text_equal_nocase(name, TEXT("HTTP")) ||
           text_equal_nocase(name, TEXT("TLS"));
}

static inline const char *conclude(struct http_request *request, const struct http_options *options)
{
    struct http_head *head = &request->head;
    bool is_http_1_1 = !head->is_http_1_0;

    if (UNLIKELY(is_http_1_1 && !http_head_has(head, HTTP_FIELD_HOST)))
        return "Host is missing.";
    if (UNLIKELY(options->name_count))
        http_options_mark(options, head);
    head->keep_alive = http_options_persist(options, head);
    /* RFC 9110 sections 10.1.1 and 7.8: both are ignored in HTTP/1.0. */
    request->expects_continue = UNLIKELY(http_head_has(head, HTTP_FIELD_EXPECT)) && is_http_1_1 &&
                                any_item(head, HTTP_FIELD_EXPECT, is_continue);
    request->wants_upgrade = UNLIKELY(options->upgrade) && is_http_1_1 &&
                             any_item(head, HTTP_FIELD_UPGRADE, is_protocol) &&
                             !any_item(head, HTTP_FIELD_UPGRADE, hides_requests);
    return http_head_frame(head, HTTP_BODY_CHUNKED, HTTP_BODY_NONE);
}

/* Another protocol may never send a line end, so its first bytes must be enough to refuse it. */
static bool may_start_request(struct text bytes)
{
    if (!bytes.length)
        return true;

    const char *next = http_set_skip(&http_token_set, bytes.bytes, text_end(bytes));

    return next == text_end(bytes) || *next == '\r' || *next == '\n' ||
           (next > bytes.bytes && *next == ' ');
}

enum http_result http_request_parse(struct text bytes, struct http_request *request)
{
    struct http_head *head = &request->head;
    struct http_options options;
    struct http_lines lines;

    http_lines_split(bytes, head->fields, &lines);
    if (UNLIKELY(!lines.start_line.length))
        return may_start_request(bytes) ? http_head_unfinished(&lines, head)
                                        : http_head_fail(head, not_http);

    const char *fault = read_request_line(bytes, text_end(lines.start_line), request);

    if (LIKELY(!fault))
        fault = read_fields(bytes, &lines, request, &options);
    if (UNLIKELY(fault))
        return http_head_fail(head, fault);
    if (UNLIKELY(lines.end != HTTP_LINES_BLANK))
        return http_head_unfinished(&lines, head);
    head->bytes = text_between(bytes.bytes, lines.rest);
    fault = conclude(request, &options);
    return fault ? http_head_fail(head, fault) : HTTP_DONE;
}
