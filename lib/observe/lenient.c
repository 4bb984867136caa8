#include "observe/lenient.h"

#include "http/syntax.h"
#include "tls/hello.h"

#define STATUS_DIGITS         3
#define MAX_STATUS_LEAD_BYTES 24 /* the version, blanks and the status */

/* Those of RFC 9110, RFC 5789 and WebDAV. One that ends in another stands before it. */
static const char *const known_methods[] = {
    "GET",       "POST",  "HEAD",   "PUT",    "DELETE", "OPTIONS", "CONNECT",
    "PROPPATCH", "PATCH", "TRACE",  "UNLOCK", "LOCK",   "MKCOL",   "PROPFIND",
    "COPY",      "MOVE",  "REPORT", "SEARCH", "PURGE",  "QUERY",
};

static bool is_known_method(struct text word, bool is_whole)
{
    for (size_t i = 0; i < COUNT_OF(known_methods); i++) {
        struct text method = text_of(known_methods[i]);

        if (is_whole ? text_equal(method, word) : text_starts_with(method, word))
            return true;
    }
    return false;
}

/* The length of the known method that `text` ends in, or 0. */
static size_t known_ending(struct text text)
{
    for (size_t i = 0; i < COUNT_OF(known_methods); i++) {
        struct text method = text_of(known_methods[i]);

        if (text.length >= method.length &&
            text_equal(text_skip(text, text.length - method.length), method))
            return method.length;
    }
    return 0;
}

/* Whether a word is the end of a body and then a method, as "abcGET" is and "M-SEARCH" is not. */
static bool has_body_before_method(struct text word)
{
    size_t ending = known_ending(word);

    for (size_t i = 0; ending && i < word.length - ending; i++) {
        char c = word.bytes[i];

        if (c == ascii_lower(c) && c != '-' && c != '_')
            return true;
    }
    return false;
}

/* Takes a line off `rest`, and returns it without its end or the blanks around it. */
static struct text take_line(struct text *rest)
{
    struct text line = text_cut(rest, '\n');

    while (line.length && line.bytes[line.length - 1] == '\r')
        line.length--;
    return text_trim(line);
}

static struct text leading_token(struct text text)
{
    return text_between(text.bytes, http_set_skip(&http_token_set, text.bytes, text_end(text)));
}

static struct text last_word(struct text line)
{
    const char *start = text_end(line);

    while (start > line.bytes && !http_is_blank(start[-1]))
        start--;
    return text_between(start, text_end(line));
}

/* Whether `text` is "HTTP/" and more, or the start of that. */
static bool may_be_version(struct text text)
{
    size_t length = MIN(text.length, TEXT("HTTP/").length);

    return http_name_equal(text_first(text, length), text_first(TEXT("HTTP/"), length));
}

static bool is_version(struct text word)
{
    return word.length >= TEXT("HTTP/").length && may_be_version(word);
}

/* `bytes` may be a version. */
static enum opening read_status(struct text bytes, unsigned *status)
{
    size_t end = MIN(bytes.length, MAX_STATUS_LEAD_BYTES);
    size_t at = TEXT("HTTP/").length;
    unsigned digits = 0;

    while (at < end && (ascii_is_digit(bytes.bytes[at]) || bytes.bytes[at] == '.'))
        at++;
    while (at < end && http_is_blank(bytes.bytes[at]))
        at++;
    for (*status = 0; at < end && ascii_is_digit(bytes.bytes[at]); at++) {
        *status = *status * 10 + (unsigned)(bytes.bytes[at] - '0');
        if (++digits == STATUS_DIGITS)
            return *status >= 100 ? OPENING_ANSWER : OPENING_NONE;
    }
    return at >= bytes.length ? OPENING_UNSURE : OPENING_NONE;
}

static enum opening opening_of_line(struct text line, struct text method)
{
    struct text rest = text_trim(text_skip(line, method.length));
    struct text last = last_word(rest);

    if (is_version(last)) /* RFC 9113 section 3.4 */
        return text_equal(line, TEXT("PRI * HTTP/2.0")) ? OPENING_HTTP_2 : OPENING_REQUEST;
    /* RFC 1945 section 4.1. A second word would be the version of SIP, RTSP or the like. */
    if (last.length == rest.length && text_starts_with(rest, TEXT("/")) &&
        is_known_method(method, true))
        return OPENING_SIMPLE_REQUEST;
    return OPENING_NONE;
}

static enum opening opening_of_request(struct text bytes, bool is_due)
{
    struct text method = leading_token(bytes);
    bool is_whole = method.length < bytes.length;

    if (!method.length || method.length > LENIENT_MAX_METHOD_BYTES ||
        (is_whole && !http_is_blank(bytes.bytes[method.length])))
        return OPENING_NONE;
    if (!is_due && has_body_before_method(method))
        return OPENING_NONE;

    struct text rest = bytes;
    struct text line = take_line(&rest);

    if (rest.length || text_end(bytes)[-1] == '\n')
        return opening_of_line(line, method);
    if (is_known_method(method, is_whole))
        return OPENING_UNSURE;
    if (is_due && http_set_skip(&http_line_set, line.bytes, text_end(line)) == text_end(line))
        return OPENING_UNSURE;
    return OPENING_NONE;
}

bool lenient_is_like_answer(struct text bytes)
{
    return bytes.length && may_be_version(bytes);
}

/* Knows the commonest first lines at a glance, and is unsure of all others. */
static enum opening usual_opening(struct text bytes)
{
    const struct text version = TEXT("HTTP/1.1 ");
    const struct text ending = TEXT(" HTTP/1.1\r");

    if (bytes.length < version.length + STATUS_DIGITS)
        return OPENING_UNSURE;
    if (text_starts_with(bytes, version)) {
        const char *status = bytes.bytes + version.length;
        bool is_status = ascii_is_digit(status[0]) && status[0] != '0' &&
                         ascii_is_digit(status[1]) && ascii_is_digit(status[2]);

        return is_status ? OPENING_ANSWER : OPENING_UNSURE;
    }
    if (!text_starts_with(bytes, TEXT("GET /")) && !text_starts_with(bytes, TEXT("POST /")))
        return OPENING_UNSURE;

    const char *end = memchr(bytes.bytes, '\n', bytes.length);
    bool has_version = end && (size_t)(end - bytes.bytes) > ending.length &&
                       text_equal(text_between(end - ending.length, end), ending);

    return has_version ? OPENING_REQUEST : OPENING_UNSURE;
}

enum opening lenient_opening(struct text bytes, bool is_due)
{
    enum opening usual = usual_opening(bytes);
    unsigned status;

    if (LIKELY(usual != OPENING_UNSURE))
        return usual;
    if (tls_hello_may_start(bytes))
        return bytes.length < TLS_HELLO_START_BYTES ? OPENING_UNSURE : OPENING_HELLO;
    if (may_be_version(bytes))
        return read_status(bytes, &status);
    return opening_of_request(bytes, is_due);
}

/* NULL if `word` is not there. */
static const char *find(const char *from, const char *end, struct text word)
{
    return memmem(from, (size_t)(end - from), word.bytes, word.length);
}

/* A body need not end in a line end, so only a known method shows where the line starts. */
static const char *start_of_request(const char *earliest, const char *before_version)
{
    struct text target = last_word(text_between(earliest, before_version));
    struct text before = text_between(earliest, MAX(earliest + 1, target.bytes) - 1);
    size_t length = known_ending(before);

    return length ? text_end(before) - length : NULL;
}

size_t lenient_find_request(struct text bytes)
{
    const struct text version = TEXT(" HTTP/1.");
    const char *end = text_end(bytes);
    const char *from = bytes.bytes;

    for (const char *at; (at = find(from, end, version)); from = at + version.length) {
        const char *line_end = at + version.length + 1;

        if (line_end >= end || (*line_end != '\r' && *line_end != '\n'))
            continue;

        const char *start = start_of_request(from, at);

        if (start && lenient_opening(text_between(start, end), false) == OPENING_REQUEST)
            return (size_t)(start - bytes.bytes);
    }
    return bytes.length;
}

size_t lenient_find_answer(struct text bytes)
{
    const char *end = text_end(bytes);
    unsigned status;

    for (const char *at = bytes.bytes; (at = find(at, end, TEXT("HTTP/1."))); at++) {
        if (read_status(text_between(at, end), &status) == OPENING_ANSWER)
            return (size_t)(at - bytes.bytes);
    }
    return bytes.length;
}

static bool ends_in_chunked(struct text codings)
{
    struct text last = codings;

    while (codings.length)
        last = text_cut(&codings, ',');
    return text_equal_nocase(text_trim(last), TEXT("chunked"));
}

/* Sets the framing as RFC 9112 section 6.3 ranks it, and returns the first Host. */
static struct text read_fields(struct text lines, struct http_head *head,
                               enum http_framing unmarked)
{
    struct text host = text_first(lines, 0);
    bool has_length = false;
    bool is_chunked = false;

    while (lines.length) {
        struct text value = take_line(&lines);
        struct text name = text_trim(text_cut(&value, ':'));

        if (text_equal_nocase(name, TEXT("Host")) && !host.length)
            host = text_trim(value);
        else if (text_equal_nocase(name, TEXT("Transfer-Encoding")))
            is_chunked |= ends_in_chunked(value);
        else if (text_equal_nocase(name, TEXT("Content-Length")) && !has_length)
            has_length = text_to_unsigned(text_trim(text_cut(&value, ',')), INT64_MAX,
                                          &head->content_length);
    }
    if (is_chunked)
        head->framing = HTTP_BODY_CHUNKED;
    else if (has_length)
        head->framing = head->content_length ? HTTP_BODY_LENGTH : HTTP_BODY_NONE;
    else
        head->framing = unmarked;
    return host;
}

void lenient_read_request(struct text head, struct http_request *request)
{
    struct text line = take_line(&head);
    struct text method = leading_token(line);
    struct text target = text_trim(text_skip(line, method.length));
    struct text last = last_word(target);

    if (may_be_version(last))
        target = text_trim(text_between(target.bytes, last.bytes));
    request->method = method;
    request->method_kind = HTTP_METHOD_OTHER;
    if (text_equal_nocase(method, TEXT("HEAD")))
        request->method_kind = HTTP_METHOD_HEAD;
    if (text_equal_nocase(method, TEXT("CONNECT")))
        request->method_kind = HTTP_METHOD_CONNECT;
    request->target = target;
    request->authority = request->path = request->query = text_first(target, 0);
    request->has_plain_target = request->expects_continue = request->wants_upgrade = false;
    request->head.field_count = request->head.kinds = 0;
    request->host = read_fields(head, &request->head, HTTP_BODY_NONE);
}

void lenient_read_answer(struct text head, struct http_answer *answer)
{
    read_status(take_line(&head), &answer->status);
    answer->head.field_count = answer->head.kinds = 0;
    read_fields(head, &answer->head, HTTP_BODY_UNTIL_CLOSE);
}
