#include "http/content.h"

#include "harness.h"

static char room[HTTP_MAX_CONTENT_BYTES];
static char wire[2 * (HTTP_MAX_CONTENT_BYTES + HTTP_MAX_FRAMING_BYTES)];

static struct http_content in_pieces(struct text chunks, size_t piece_length)
{
    static const struct http_head head = {.framing = HTTP_BODY_CHUNKED};
    enum http_content_state state = HTTP_CONTENT_AWAITED;
    struct http_content_progress progress = {0};
    struct http_body framing;

    http_body_start(&framing, &head, true);
    while (chunks.length && state == HTTP_CONTENT_AWAITED) {
        struct text piece = text_first(chunks, MIN(piece_length, chunks.length));

        state = http_content_take(&framing, &progress, piece, sizeof room, room);
        chunks = text_skip(chunks, piece.length);
    }
    return (struct http_content){state, {room, progress.length}};
}

static struct http_content gathered(struct text chunks)
{
    enum http_content_state by_bytes = in_pieces(chunks, 1).state;
    struct http_content at_once = in_pieces(chunks, chunks.length);

    CHECK_EQUAL(by_bytes, at_once.state);
    return at_once;
}

static struct text repeated(const char *chunk, size_t count)
{
    struct writer writer = WRITER_ON(wire);

    for (size_t i = 0; i < count; i++)
        writer_add(&writer, text_of(chunk));
    writer_add(&writer, TEXT("0\r\n\r\n"));
    return writer_text(&writer);
}

TEST(content, is_the_body_without_its_framing_or_what_follows)
{
    struct http_content content = gathered(TEXT("2;x\r\nab\r\n1\r\nc\r\n0\r\nA: 1\r\n\r\nGET /"));

    CHECK_EQUAL(content.state, HTTP_CONTENT_WHOLE);
    CHECK_TEXT(content.bytes, "abc");
    CHECK_EQUAL(gathered(TEXT("2\r\nab\r\n0\r\n")).state, HTTP_CONTENT_AWAITED);
    CHECK_EQUAL(gathered(TEXT("2\r\nabc\r\n")).state, HTTP_CONTENT_MISFRAMED);
}

TEST(content, and_its_framing_are_limited)
{
    CHECK_EQUAL(gathered(repeated("1\r\na\r\n", HTTP_MAX_CONTENT_BYTES)).state, HTTP_CONTENT_WHOLE);
    CHECK_EQUAL(gathered(repeated("1\r\na\r\n", HTTP_MAX_CONTENT_BYTES + 1)).state,
                HTTP_CONTENT_TOO_LONG);
    CHECK_EQUAL(gathered(repeated("1;pad\r\na\r\n", HTTP_MAX_CONTENT_BYTES)).state,
                HTTP_CONTENT_TOO_LONG);
}
