#include "http/body.h"

#include "exact.h"
#include "harness.h"

#define USUAL "3;x=y ; q=\"a\\\"; b\"\r\nabc\r\n00A\r\n01234\r\n789\r\n0\r\nX-Sum: 1\r\nB:\r\n\r\n"

struct transcript {
    enum http_result result;
    size_t passed;
    size_t data_length;
    char data[64]; /* the first of it */
};

static struct transcript stream(struct http_body body, struct text bytes, size_t piece)
{
    struct transcript outcome = {.result = HTTP_INCOMPLETE};
    struct writer data = WRITER_ON(outcome.data);

    while (outcome.passed < bytes.length && !http_body_ended(&body)) {
        struct text rest = text_skip(bytes, outcome.passed);
        size_t offered = MIN(rest.length, piece - outcome.passed % piece);
        struct http_span span = http_body_next(&body, text_first(rest, offered));

        REQUIRE(span.length >= 1 && span.length <= offered);
        if (span.kind == HTTP_SPAN_BAD) {
            outcome.result = HTTP_BAD;
            break;
        }
        if (span.kind == HTTP_SPAN_DATA)
            writer_add(&data, text_first(rest, span.length));
        outcome.passed += span.length;
    }
    if (http_body_ended(&body))
        outcome.result = HTTP_DONE;
    outcome.data_length = data.length;
    return outcome;
}

static struct http_body body_of(enum http_framing framing, uint64_t length, bool is_request)
{
    static struct http_head head;
    struct http_body body;

    head.framing = framing;
    head.content_length = length;
    http_body_start(&body, &head, is_request);
    return body;
}

/* Also holds the outcome equal over several ways to cut the bytes. */
static struct transcript chunked(struct text bytes, bool is_request)
{
    struct http_body body = body_of(HTTP_BODY_CHUNKED, 0, is_request);
    struct transcript whole = stream(body, bytes, bytes.length);

    for (size_t piece = 1; piece <= 7; piece++) {
        struct transcript cut = stream(body, bytes, piece);

        REQUIRE(cut.result == whole.result && cut.passed == whole.passed);
        REQUIRE(cut.data_length == whole.data_length);
    }
    return whole;
}

static enum http_result upload(const char *bytes)
{
    return chunked(exact_copy(text_of(bytes)), true).result;
}

TEST(http_body, a_counted_body_ends_at_its_length)
{
    struct transcript outcome = stream(body_of(HTTP_BODY_LENGTH, 5, true), TEXT("helloGET"), 2);

    CHECK_EQUAL(outcome.result, HTTP_DONE);
    CHECK_TEXT(text_of(outcome.data), "hello");
    CHECK_EQUAL(stream(body_of(HTTP_BODY_NONE, 0, true), TEXT("GET"), 9).passed, 0);
}

TEST(http_body, a_body_that_runs_until_close_never_ends)
{
    struct transcript outcome =
        stream(body_of(HTTP_BODY_UNTIL_CLOSE, 0, false), TEXT("0\r\n\r\n"), 2);

    CHECK_EQUAL(outcome.result, HTTP_INCOMPLETE);
    CHECK_EQUAL(outcome.data_length, 5);
}

TEST(http_body, chunks_may_have_leading_zeros_extensions_and_trailers)
{
    struct transcript outcome = chunked(TEXT(USUAL "GET"), true);

    CHECK_EQUAL(outcome.result, HTTP_DONE);
    CHECK_EQUAL(outcome.passed, strlen(USUAL));
    CHECK_TEXT(text_of(outcome.data), "abc01234\r\n789");
    CHECK_EQUAL(upload("0000000000000001 ;a\r\nx\r\n000\r\n\r\n"), HTTP_DONE);
}

TEST(http_body, framing_that_readers_could_take_differently_is_bad)
{
    static const char *const streams[] = {
        "1\n",        "1\rx",        "1\r\nx\n",     "1\r\nxy",      "1\r\nx\rx",
        "\r\n",       " 1",          "+1",           "0x1",          "1 2",
        ";a",         "1;a\n",       "1;a\x01",      "1;a=\"b\r\n",  "1;a=\"b\\\"\r\n",
        "0\r\n\n",    "0\r\n\rx",    "0\r\n a: b",   "0\r\n: b",     "0\r\na : b",
        "0\r\na\r\n", "0\r\na: b\n", "0\r\na: b\rc", "0\r\na: \x7f", "0\r\nGET / HTTP/1.1",
    };

    for (size_t i = 0; i < COUNT_OF(streams); i++)
        CHECK_EQUAL(upload(streams[i]), HTTP_BAD);
}

TEST(http_body, a_size_cannot_overflow)
{
    CHECK_EQUAL(upload("7fffffffffffffff\r\nabc"), HTTP_INCOMPLETE);
    CHECK_EQUAL(upload("8000000000000000"), HTTP_BAD);
    CHECK_EQUAL(upload("10000000000000000\r\n\r\n"), HTTP_BAD);
}

TEST(http_body, a_size_in_a_request_has_at_most_16_digits)
{
    CHECK_EQUAL(upload("1\r\nx\r\n0000000000000000\r\n\r\n"), HTTP_DONE);
    CHECK_EQUAL(upload("00000000000000001\r\nx\r\n0\r\n\r\n"), HTTP_BAD);
    CHECK_EQUAL(chunked(TEXT("00000000000000001\r\nx\r\n0\r\n\r\n"), false).result, HTTP_DONE);
}

TEST(http_body, only_a_server_may_pad_a_size)
{
    CHECK_EQUAL(chunked(TEXT("0  \r\n\r\n"), false).result, HTTP_DONE);
    CHECK_EQUAL(upload("0  \r\n\r\n"), HTTP_BAD);
}

TEST(http_body, a_request_trailer_that_spillway_acts_on_is_stopped_before_its_colon)
{
    static const char *const streams[] = {
        "0\r\nContent-Length:",  "0\r\ntransfer-ENCODING:", "0\r\nHost:",
        "0\r\nX-Forwarded-For:", "0\r\nSpillway-User:",
    };

    for (size_t i = 0; i < COUNT_OF(streams); i++) {
        CHECK(chunked(text_of(streams[i]), true).passed < strlen(streams[i]));
        CHECK_EQUAL(chunked(text_of(streams[i]), false).result, HTTP_INCOMPLETE);
    }
    CHECK_EQUAL(upload("0\r\nA: b\r\nHost: c\r\n\r\n"), HTTP_BAD);
    CHECK_EQUAL(upload("0\r\nHosts: a\r\nHos: b\r\nX-Host: c\r\nSpillway: d\r\n\r\n"), HTTP_DONE);
}

static enum http_result upload_padded(const char *start, size_t padding, const char *end)
{
    static char bytes[2 * HTTP_MAX_TRAILER_BYTES];
    struct writer writer = WRITER_ON(bytes);

    writer_add(&writer, text_of(start));
    while (padding--)
        writer_add_char(&writer, '0');
    writer_add(&writer, text_of(end));
    return upload(writer_string(&writer));
}

TEST(http_body, each_chunk_line_and_the_trailers_are_limited)
{
    const size_t line = HTTP_MAX_CHUNK_LINE_BYTES - strlen("\r\n");
    const size_t trailers = HTTP_MAX_TRAILER_BYTES - strlen("a:\r\nb:\r\n\r\n");

    CHECK_EQUAL(upload_padded("1\r\nx\r\n0;", line - 2, "\r\n\r\n"), HTTP_DONE);
    CHECK_EQUAL(upload_padded("1\r\nx\r\n0;", line - 1, "\r\n\r\n"), HTTP_BAD);
    CHECK_EQUAL(upload_padded("0;", line, "\r\n\r\n"), HTTP_BAD);
    CHECK_EQUAL(upload_padded("0\r\na:\r\nb:", trailers, "\r\n\r\n"), HTTP_DONE);
    CHECK_EQUAL(upload_padded("0\r\na:\r\nb:", trailers + 1, "\r\n\r\n"), HTTP_BAD);
}

TEST(http_body, a_mutated_stream_has_one_outcome_however_it_is_cut)
{
    struct random random = {5};
    unsigned results[3] = {0};

    for (int round = 0; round < 5000; round++)
        results[chunked(exact_mutant(TEXT(USUAL), &random), round % 2).result]++;
    CHECK(results[HTTP_DONE] > 100 && results[HTTP_BAD] > 100 && results[HTTP_INCOMPLETE]);
}
