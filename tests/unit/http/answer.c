#include "exact.h"
#include "harness.h"
#include "http/head.h"

#define OK_WITH(fields) TEXT("HTTP/1.1 200 OK\r\n" fields "\r\n")
#define CHUNKED         "Transfer-Encoding: chunked\r\n"
#define USUAL           OK_WITH("Server: nginx\r\nContent-Length: 120\r\nConnection: keep-alive\r\n")
#define REFUSED         (-1)

static struct http_answer answer;

static enum http_result parse(struct text bytes, bool to_head)
{
    memset(&answer, 0xa5, sizeof answer);
    return http_answer_parse(exact_copy(bytes), to_head, &answer);
}

static int framing(struct text bytes)
{
    enum http_result result = parse(bytes, false);

    REQUIRE(result != HTTP_INCOMPLETE);
    return result == HTTP_DONE ? (int)answer.head.framing : REFUSED;
}

TEST(http_answer, a_usual_head_is_read_and_is_incomplete_until_its_last_byte)
{
    for (size_t cut = 0; cut < USUAL.length; cut++)
        CHECK_EQUAL(parse(text_first(USUAL, cut), false), HTTP_INCOMPLETE);
    CHECK_EQUAL(framing(USUAL), HTTP_BODY_LENGTH);
    CHECK_EQUAL(answer.status, 200);
    CHECK_EQUAL(answer.head.content_length, 120);
    CHECK_EQUAL(answer.head.bytes.length, USUAL.length);
    CHECK_TEXT(answer.head.fields[0].value, "nginx");
    CHECK(answer.head.keep_alive);
}

TEST(http_answer, the_reason_is_optional)
{
    CHECK_EQUAL(parse(TEXT("HTTP/1.1 404\r\n\r\n"), false), HTTP_DONE);
    CHECK_EQUAL(answer.status, 404);
    CHECK_EQUAL(parse(TEXT("HTTP/1.1 599 \r\n\r\n"), false), HTTP_DONE);
    CHECK_EQUAL(parse(TEXT("HTTP/1.0 200 Tr\xe8s bien\r\n\r\n"), false), HTTP_DONE);
}

TEST(http_answer, a_bad_status_line_is_refused_early)
{
    static const char *const starts[] = {
        "HTTP/1.1 20\r\n",
        "HTTP/1.1 2000\r\n",
        "HTTP/1.1 099\r\n",
        "HTTP/1.1 2x0\r\n",
        "HTTP/1.1_200\r\n",
        "HTTP/2.0 200\r\n",
        "HTTP/1.1 200\n",
        "SSH-",
        "\x15",
        "\r\n",
    };

    for (size_t i = 0; i < COUNT_OF(starts); i++)
        CHECK_EQUAL(framing(text_of(starts[i])), REFUSED);
    CHECK_EQUAL(framing(OK_WITH("A: b\r\n c\r\n")), REFUSED);
}

TEST(http_answer, some_answers_end_at_the_blank_line_whatever_their_fields)
{
    CHECK_EQUAL(framing(TEXT("HTTP/1.1 304 x\r\n" CHUNKED "\r\n")), HTTP_BODY_NONE);
    CHECK(answer.head.keep_alive);
    CHECK_EQUAL(framing(TEXT("HTTP/1.1 204 x\r\nContent-Length: -1\r\n\r\n")), HTTP_BODY_NONE);
    CHECK_EQUAL(framing(TEXT("HTTP/1.1 103 x\r\n\r\n")), HTTP_BODY_NONE);
    CHECK_EQUAL(parse(OK_WITH(CHUNKED "Content-Length: 9\r\n"), true), HTTP_DONE);
    CHECK_EQUAL(answer.head.framing, HTTP_BODY_NONE);
}

TEST(http_answer, lengths_may_repeat_but_not_conflict)
{
    CHECK_EQUAL(framing(OK_WITH("Content-Length: 5\r\nContent-Length: 5, 05\r\n")),
                HTTP_BODY_LENGTH);
    CHECK_EQUAL(answer.head.content_length, 5);
    CHECK_EQUAL(framing(OK_WITH("Content-Length: 0\r\n")), HTTP_BODY_NONE);
    CHECK_EQUAL(framing(OK_WITH("Content-Length: 0\r\nContent-Length: 6\r\n")), REFUSED);
    CHECK_EQUAL(framing(OK_WITH("Content-Length: 5, 6\r\n")), REFUSED);
    CHECK_EQUAL(framing(OK_WITH("Content-Length:\r\n")), REFUSED);
    CHECK_EQUAL(framing(OK_WITH("Content-Length: 5\r\n" CHUNKED)), REFUSED);
}

TEST(http_answer, the_last_coding_decides_the_framing)
{
    CHECK_EQUAL(framing(OK_WITH("Transfer-Encoding: gzip, Chunked,\r\n")), HTTP_BODY_CHUNKED);
    CHECK_EQUAL(framing(OK_WITH("Transfer-Encoding: gzip\r\n" CHUNKED)), HTTP_BODY_CHUNKED);
    CHECK_EQUAL(framing(OK_WITH(CHUNKED "Transfer-Encoding: gzip\r\n")), HTTP_BODY_UNTIL_CLOSE);
    CHECK_EQUAL(framing(OK_WITH(CHUNKED CHUNKED)), REFUSED);
    CHECK_EQUAL(framing(TEXT("HTTP/1.0 200 OK\r\n" CHUNKED "\r\n")), REFUSED);
}

TEST(http_answer, without_framing_the_body_runs_until_close)
{
    CHECK_EQUAL(framing(OK_WITH("Connection: keep-alive\r\n")), HTTP_BODY_UNTIL_CLOSE);
    CHECK(!answer.head.keep_alive);
}

TEST(http_answer, connection_marks_fields_but_not_the_framing)
{
    CHECK_EQUAL(framing(OK_WITH("Connection: close, a, content-length, b c\r\nA: 1\r\n"
                                "Content-Length: 2\r\n")),
                HTTP_BODY_LENGTH);
    CHECK_EQUAL(answer.head.fields[1].kind, HTTP_FIELD_HOP_BY_HOP);
    CHECK_EQUAL(answer.head.fields[2].kind, HTTP_FIELD_CONTENT_LENGTH);
    CHECK(!answer.head.keep_alive);
}

TEST(http_answer, a_mutated_head_ends_where_the_scan_says)
{
    struct random random = {4};
    unsigned accepted = 0;

    for (int round = 0; round < 20000; round++) {
        struct text bytes = exact_mutant(USUAL, &random);
        enum http_result result = http_answer_parse(bytes, false, &answer);
        struct http_scan scan = {0};

        REQUIRE(result != (http_scan(&scan, bytes) ? HTTP_INCOMPLETE : HTTP_DONE));
        REQUIRE(result != HTTP_DONE || scan.length == answer.head.bytes.length);
        accepted += result == HTTP_DONE;
    }
    CHECK(accepted > 1000);
}
