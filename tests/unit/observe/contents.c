#include "tap.h"

#define CHUNKED_POST "POST /a HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n"

static void open_wanting(struct tap *tap)
{
    tap_open(tap);
    tap->wants_contents = true;
}

TEST(contents, a_request_is_told_when_its_content_is_whole)
{
    struct tap tap;

    open_wanting(&tap);
    tap_send(&tap, CLIENT, POST("/a") "01234");
    CHECK_EQUAL(tap.begun, 0);
    tap_send(&tap, CLIENT, "56789" GET("/b"));
    CHECK_EQUAL(tap.begun, 2);
    tap_send(&tap, SERVER, SAYS(201) SAYS(200));
    tap_send(&tap, CLIENT, POST("/c") "abcdefghij");
    CHECK_TEXT(text_of(tap.content), "abcdefghij");
    tap_send(&tap, SERVER, SAYS(202));
    CHECK_EQUAL(tap.ending.request_body_bytes, 10);
    CHECK_TEXT(text_of(tap.marks), "1113344");
    CHECK_TEXT(tap_close(&tap), "POST /a 201, GET /b 200, POST /c 202");
}

TEST(contents, chunks_cut_anywhere_give_the_same_content)
{
    const struct text sent = TEXT(CHUNKED_POST "3\r\na=1\r\n4;x\r\n&b=2\r\n0\r\nT: t\r\n\r\n");

    for (size_t cut = 1; cut < sent.length; cut++) {
        struct tap tap;

        open_wanting(&tap);
        tap_show(&tap, tap_make(&tap, CLIENT, TCP_ACK, text_first(sent, cut)));
        tap_show(&tap, tap_make(&tap, CLIENT, TCP_ACK, text_skip(sent, cut)));
        CHECK_EQUAL(tap.told, tap.now);
        tap_send(&tap, SERVER, SAYS(200));
        CHECK_TEXT(text_of(tap.content), "a=1&b=2");
        CHECK_TEXT(tap_close(&tap), "POST /a 200");
    }
}

TEST(contents, the_limit_is_exact)
{
    static char data[HTTP_MAX_CONTENT_BYTES];

    for (int is_over = 0; is_over <= 1; is_over++) {
        struct tap tap;

        open_wanting(&tap);
        tap_send(&tap, CLIENT, CHUNKED_POST "4000\r\n");
        tap_show(&tap, tap_make(&tap, CLIENT, TCP_ACK, (struct text){data, sizeof data}));
        tap_send(&tap, CLIENT, is_over ? "\r\n1\r\nx\r\n0\r\n\r\n" : "\r\n0\r\n\r\n");
        CHECK_EQUAL(tap.content_state, is_over ? HTTP_CONTENT_TOO_LONG : HTTP_CONTENT_WHOLE);
        tap_send(&tap, SERVER, SAYS(200));
        CHECK_TEXT(tap_close(&tap), "POST /a 200");
    }
}

TEST(contents, a_bad_chunk_ends_the_wait)
{
    struct tap tap;

    open_wanting(&tap);
    tap_send(&tap, CLIENT, CHUNKED_POST "zz\r\n");
    CHECK_EQUAL(tap.content_state, HTTP_CONTENT_MISFRAMED);
    CHECK_TEXT(tap_close(&tap), "POST /a 0");
}

TEST(contents, a_request_is_still_told_if_its_content_was_not_captured)
{
    struct tap tap;

    open_wanting(&tap);
    tap_send(&tap, CLIENT, POST("/a"));
    tap_miss(&tap, CLIENT, "0123456789");
    tap_send(&tap, SERVER, SAYS(200));
    tap_wait(&tap, SECOND);
    CHECK_EQUAL(tap.content_state, HTTP_CONTENT_UNKNOWN);
    CHECK_TEXT(tap_so_far(&tap), "POST /a 200");
    tap_send(&tap, CLIENT, POST("/b") "012");
    CHECK_TEXT(tap_close(&tap), "POST /a 200, POST /b 0");
}

TEST(contents, an_early_answer_ends_the_wait_and_is_shown)
{
    struct tap tap;

    open_wanting(&tap);
    tap_send(&tap, CLIENT, POST("/a") "012");
    tap_send(&tap, SERVER, SAYS(413));
    CHECK_EQUAL(tap.content_state, HTTP_CONTENT_UNKNOWN);
    CHECK_EQUAL(tap.answer_fields, 1);
    tap_send(&tap, CLIENT, "3456789" GET("/b"));
    CHECK_TEXT(tap_close(&tap), "POST /a 413, GET /b 0");
}

TEST(contents, a_continue_goes_with_the_request_that_is_kept)
{
    struct tap tap;

    open_wanting(&tap);
    tap_send(&tap, CLIENT, POST("/a"));
    tap_send(&tap, SERVER, "HTTP/1.1 100 Continue\r\n\r\n");
    CHECK_TEXT(text_of(tap.marks), "????");
    tap_send(&tap, CLIENT, "0123456789");
    CHECK_TEXT(text_of(tap.marks), "11111");
    tap_close(&tap);
}

TEST(contents, the_longest_wait_is_given_up_for_room)
{
    struct tap tap;

    tap_start(&tap, 64, 0);
    tap.wants_contents = true;
    for (int i = 0; i < 40; i++, tap.port++)
        tap_send(&tap, CLIENT, POST("/a") "012");
    CHECK(tap.begun >= 24 && tap.begun < 40);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_BUFFERS_FULL), tap.begun);
    tap_close(&tap);
    CHECK_EQUAL(tap.ended, 40);
}
