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
OUT_OF_LINE static const char *read_path_and_query(struct http_request *request, const char *path,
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

OUT_OF_LINE static const char *read_rare_target(struct http_request *request, const char *limit)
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

static inline const char *read_target(struct http_request *request, struct text target,
                                      const char *limit, bool has_vectors)
{
    const char *end = text_end(target);
    bool is_path = target.bytes[0] == '/' && request->method_kind != HTTP_METHOD_CONNECT;
    const char *path_end = has_vectors && is_path ? http_plain_path_end(target, limit) : NULL;

    request->target = target;
    request->authority = (struct text){end, 0};
    request->has_plain_target = path_end != NULL;
    if (LIKELY(path_end)) {
        request->path = text_between(target.bytes, path_end);
        request->query = text_between(MIN(path_end + 1, end), end);
        return NULL;
    }
    request->query = (struct text){end, 0};
    return is_path ? read_path_and_query(request, target.bytes, limit)
                   : read_rare_target(request, limit);
}

static inline const char *read_request_line(struct text line, const char *limit,
                                            struct http_request *request, bool has_vectors)
{
    const char *end = text_end(line);
    bool is_get = text_starts_with(line, TEXT("GET "));
    const char *space = LIKELY(is_get) ? line.bytes + TEXT("GET").length
                                       : http_set_skip(&http_token_set, line.bytes, limit);

    if (UNLIKELY(!is_get && (space == line.bytes || *space != ' ')))
        return not_http;
    if (UNLIKELY((size_t)(end - space) < TEXT(" / HTTP/1.1").length))
        return bad_request_line;

    const char *version = end - HTTP_VERSION_BYTES;
    struct text method = text_between(line.bytes, space);

    if (UNLIKELY(version[-1] != ' ' || !http_version_read(version, &request->head)))
        return "The request line does not end in HTTP/1.0 or HTTP/1.1.";
    request->method = method;
    request->method_kind = is_get ? HTTP_METHOD_SAFE : method_kind(method);
    request->host = (struct text){version, 0};
    return read_target(request, text_between(space + 1, version - 1), limit, has_vectors);
}

/* RFC 9112 section 3.2 */
static inline const char *read_host(struct http_request *request, const struct http_field *field,
                                    const char *limit)
{
    /* A copy in one piece would wait for the two stores that have just made the value. */
    struct text host = text_between(field->value.bytes, text_end(field->value));

    request->host = host;
    return http_host_is_valid_within(host, limit) ? NULL : "Host is not a valid host.";
}

static const char *read_field(struct http_request *request, const struct http_field *field,
                              bool is_repeated, struct http_options *options, const char *limit)
{
    switch (field->kind) {
    case HTTP_FIELD_HOST:
        return is_repeated ? "Host appears twice." : read_host(request, field, limit);
    case HTTP_FIELD_CONTENT_LENGTH:
        if (is_repeated) /* RFC 9112 section 6.3 */
            return "Content-Length appears twice.";
        if (!http_length_read(field->value, &request->head.content_length))
            return "Content-Length is not one plain number.";
        return NULL;
    case HTTP_FIELD_TRANSFER_ENCODING:
        if (is_repeated || !http_name_equal(field->value, TEXT("chunked")))
            return "Transfer-Encoding is something other than chunked, once.";
        return NULL;
    case HTTP_FIELD_CONNECTION:
        return http_options_add(options, field->value, true);
    default:
        return NULL;
    }
}

static const char *read_fields(struct http_request *request, struct http_options *options,
                               const char *limit)
{
    struct http_head *head = &request->head;
    const char *fault = NULL;
    unsigned seen = 0;

    head->content_length = 0;
    http_options_start(options);
    for (size_t i = 0; i < head->field_count && !fault; i++) {
        unsigned kind = HTTP_KIND_BIT(head->fields[i].kind);

        fault = read_field(request, &head->fields[i], seen & kind, options, limit);
        seen |= kind;
    }
    return fault;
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
OUT_OF_LINE static bool may_start_request(struct text bytes)
{
    if (!bytes.length)
        return true;

    const char *next = http_set_skip(&http_token_set, bytes.bytes, text_end(bytes));

    return next == text_end(bytes) || *next == '\r' || *next == '\n' ||
           (next > bytes.bytes && *next == ' ');
}

/* All that follows the request line. */
OUT_OF_LINE FLATTENED static enum http_result
read_any_fields(struct text bytes, const struct http_lines *lines, struct http_request *request)
{
    struct http_head *head = &request->head;
    struct http_options options;

    http_head_take_fields(head, lines);

    const char *fault = read_fields(request, &options, text_end(bytes));

    if (fault)
        return http_head_fail(head, fault);
    if (lines->end != HTTP_LINES_BLANK)
        return http_head_unfinished(lines, head);
    head->bytes = text_between(bytes.bytes, lines->rest);
    fault = conclude(request, &options);
    return fault ? http_head_fail(head, fault) : HTTP_DONE;
}

static inline enum http_result read_lines(struct text bytes, const struct http_lines *lines,
                                          struct http_request *request, bool has_vectors)
{
    struct http_head *head = &request->head;

    if (UNLIKELY(!lines->start_line.length))
        return may_start_request(bytes) ? http_head_unfinished(lines, head)
                                        : http_head_fail(head, not_http);

    const char *fault = read_request_line(text_first(bytes, lines->start_line.length),
                                          text_end(bytes), request, has_vectors);

    if (UNLIKELY(fault))
        return http_head_fail(head, fault);
    if (UNLIKELY(!http_head_take_usual(head, bytes, lines, HTTP_KIND_BIT(HTTP_FIELD_HOST)) ||
                 read_host(request, lines->last[HTTP_FIELD_HOST], text_end(bytes))))
        return read_any_fields(bytes, lines, request);
    request->expects_continue = request->wants_upgrade = false;
    return HTTP_DONE;
}

WITH_AVX2 OUT_OF_LINE FLATTENED static enum http_result
parse_request_by_vectors(struct text bytes, struct http_request *request)
{
    struct http_lines lines;

    http_lines_split_by_vectors(bytes, request->head.fields, &lines);
    return read_lines(bytes, &lines, request, true);
}

OUT_OF_LINE enum http_result http_request_parse_portably(struct text bytes,
                                                         struct http_request *request)
{
    struct http_lines lines;

    http_lines_split(bytes, request->head.fields, &lines);
    return read_lines(bytes, &lines, request, false);
}

enum http_result http_request_parse(struct text bytes, struct http_request *request)
{
    return LIKELY(cpu_has_avx2()) ? parse_request_by_vectors(bytes, request)
                                  : http_request_parse_portably(bytes, request);
}
