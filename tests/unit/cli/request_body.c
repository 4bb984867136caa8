#include "cli/request_body.h"

#include <stdio.h>

#include "harness.h"

#define CHUNKED "Transfer-Encoding: chunked\r\n"

static struct http_request request;
static struct request_body body;

static struct text content_of(const char *fields, const char *saved)
{
    static char head[128];

    snprintf(head, sizeof head, "POST / HTTP/1.1\r\nHost: a\r\n%s\r\n", fields);
    REQUIRE(http_request_parse(text_of(head), &request) == HTTP_DONE);
    request_body_read(&body, &request, text_of(saved));
    return body.content.state == HTTP_CONTENT_WHOLE ? body.content.bytes : TEXT("not whole");
}

static void check_without_doubt(const char *fields, const char *saved, const char *content)
{
    CHECK_TEXT(content_of(fields, saved), content);
    CHECK_TEXT(text_of(body.doubt.message), "");
}

TEST(request_body, an_editors_line_ends_do_not_cut_or_lengthen_it)
{
    check_without_doubt("Content-Length: 3\r\n", "a=1\r\n", "a=1");
    check_without_doubt("Content-Length: 4\r\n", "a=1\n", "a=1\n");
    check_without_doubt("Content-Length: 5\r\n", "[\r\n1\r\n]\r\n", "[\r\n1\r\n]");
    check_without_doubt("Content-Length: 9\r\n", "[\n1\n]\n", "[\n1\n]");
}

TEST(request_body, a_length_may_be_left_out)
{
    check_without_doubt("", "a=1\n\n", "a=1");
    CHECK_EQUAL(request.head.content_length, 3);
    content_of("", "\n");
    CHECK_EQUAL(request.head.framing, HTTP_BODY_NONE);
}

TEST(request_body, a_wrong_length_is_pointed_out)
{
    CHECK_TEXT(content_of("Content-Length: 3\r\n", "a=123\n"), "a=1");
    CHECK_TEXT(text_of(body.doubt.message), "Content-Length is 3, but the file's body has 5 bytes");
    content_of("Content-Length: 3\r\n", "");
    CHECK_EQUAL(body.content.state, HTTP_CONTENT_UNKNOWN);
    CHECK_HOLDS(text_of(body.doubt.message), "no body");
}

TEST(request_body, chunks_may_have_any_line_ends)
{
    check_without_doubt(CHUNKED, "3\r\na\nb\r\n1\r\nc\r\n0\r\n\r\n", "a\nbc");
    check_without_doubt(CHUNKED, "3\na\nb\n1\nc\n0", "a\nbc");
    content_of(CHUNKED, "9\nabc\n");
    CHECK_EQUAL(body.content.state, HTTP_CONTENT_MISFRAMED);
}
