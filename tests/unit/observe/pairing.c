#include "tap.h"

static void converse(struct tap *tap, const char *asked, const char *answered)
{
    tap_send(tap, CLIENT, asked);
    tap_send(tap, SERVER, answered);
}

TEST(pairing, a_lost_requests_answer_goes_to_nobody)
{
    struct tap tap;

    tap_open(&tap);
    converse(&tap, GET("/a"), SAYS(201));
    tap_miss(&tap, CLIENT, GET("/b"));
    tap_send(&tap, SERVER, SAYS(202));
    converse(&tap, GET("/c"), SAYS(203));
    tap_wait(&tap, SECOND);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_ANSWERS_WITHOUT_REQUEST), 1);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_MESSAGES_SKIPPED), 1);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_BYTES_MISSING), strlen(GET("/b")));
    CHECK_TEXT(tap_close(&tap), "GET /a 201, GET /c 203");
}

TEST(pairing, a_request_whose_answer_is_lost_takes_no_other)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a"));
    tap_miss(&tap, SERVER, SAYS(201));
    converse(&tap, GET("/b"), SAYS(202));
    CHECK_TEXT(tap_close(&tap), "GET /a 0, GET /b 202");
}

TEST(pairing, a_lost_request_in_a_pipeline_keeps_its_place)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a"));
    tap_miss(&tap, CLIENT, GET("/b"));
    converse(&tap, GET("/c"), SAYS(201) SAYS(202) SAYS(203));
    CHECK_TEXT(tap_close(&tap), "GET /a 201, GET /c 203");
}

TEST(pairing, the_next_answer_is_found_after_the_body_of_a_lost_one)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a") GET("/b"));
    tap_miss(&tap, SERVER, SIZED(201));
    tap_send(&tap, SERVER, "0123456789" SAYS(202));
    tap_wait(&tap, MINUTE);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_BYTES_SKIPPED), 10);
    CHECK_TEXT(tap_close(&tap), "GET /a 0, GET /b 202");
}

TEST(pairing, a_lost_continue_is_not_a_lost_answer)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT,
             "PUT /a HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\nContent-Length: 1\r\n\r\n");
    tap_miss(&tap, SERVER, "HTTP/1.1 100 Go\r\n\r\n");
    converse(&tap, "x", SAYS(201));
    CHECK_TEXT(tap_close(&tap), "PUT /a 201");
}

TEST(pairing, the_answer_to_a_lost_head_request_swallows_nothing)
{
    struct tap tap;

    tap_open(&tap);
    tap_miss(&tap, CLIENT, "HEAD /a HTTP/1.1\r\nHost: h\r\n\r\n");
    tap_send(&tap, SERVER, SIZED(201));
    converse(&tap, GET("/b"), SAYS(202));
    CHECK_TEXT(tap_close(&tap), "GET /b 202");
}

TEST(pairing, an_answer_may_come_before_its_request_is_whole)
{
    struct tap tap;

    tap_open(&tap);
    converse(&tap, "GET /a HTTP/1.1\r\n", SAYS(403));
    converse(&tap, "Host: h\r\n\r\n" POST("/b") "01234", SAYS(413));
    converse(&tap, "56789" GET("/c"), SAYS(200));
    CHECK_TEXT(tap_close(&tap), "GET /a 403, POST /b 413, GET /c 200");
}

TEST(pairing, a_capture_may_start_between_a_request_and_its_answer)
{
    struct tap tap;

    tap_start(&tap, 16, 1 << 20);
    tap_miss(&tap, CLIENT, GET("/a"));
    tap_send(&tap, SERVER, SAYS(201));
    converse(&tap, GET("/b"), SAYS(202));
    CHECK_TEXT(tap_close(&tap), "GET /b 202");
}

TEST(pairing, with_one_direction_a_request_ends_when_its_answer_is_acknowledged)
{
    struct tap tap;

    tap_start(&tap, 16, 1 << 20);
    tap_send(&tap, CLIENT, GET("/a"));
    tap_miss(&tap, SERVER, SAYS(200));
    tap_send(&tap, CLIENT, GET("/b"));
    tap_wait(&tap, 5 * SECOND);
    CHECK_TEXT(tap_so_far(&tap), "GET /a 0");
    CHECK_EQUAL(tap.ending.duration, NEVER);
    CHECK_TEXT(tap_close(&tap), "GET /a 0, GET /b 0");
}
