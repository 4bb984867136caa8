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

TEST(pairing, requests_after_lost_ones_in_a_pipeline_get_no_status)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a"));
    tap_miss(&tap, CLIENT, GET("/b") GET("/c"));
    converse(&tap, GET("/d"), SAYS(201) SAYS(202) SAYS(203) SAYS(204));
    converse(&tap, GET("/e"), SAYS(205));
    CHECK_TEXT(tap_close(&tap), "GET /a 201, GET /d 0, GET /e 205");
}

TEST(pairing, a_gap_may_hide_the_end_of_one_batch_and_the_start_of_the_next)
{
    struct tap tap;

    tap_open(&tap);
    tap_miss(&tap, CLIENT, GET("/a"));
    tap_send(&tap, SERVER, SAYS(201));
    tap_miss(&tap, CLIENT, GET("/b"));
    converse(&tap, GET("/c"), SAYS(202) SAYS(203));
    CHECK_TEXT(tap_close(&tap), "GET /c 0");
}

TEST(pairing, statuses_after_a_gap_in_a_pipeline_stand_if_the_count_comes_out_even)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a") GET("/b") GET("/c"));
    tap_miss(&tap, SERVER, SAYS(201));
    tap_send(&tap, SERVER, SAYS(202) SAYS(203));
    CHECK_TEXT(tap_close(&tap), "GET /a 0, GET /b 202, GET /c 203");
}

TEST(pairing, a_gap_that_hides_several_answers_gives_no_wrong_status)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a") GET("/b") GET("/c"));
    tap_miss(&tap, SERVER, SAYS(201) SAYS(202));
    tap_send(&tap, SERVER, SAYS(203));
    converse(&tap, GET("/d"), SAYS(204));
    tap_wait(&tap, SECOND);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_REQUESTS_UNANSWERED), 3);
    CHECK_TEXT(tap_close(&tap), "GET /a 0, GET /b 0, GET /c 0, GET /d 204");
}

TEST(pairing, a_client_that_always_keeps_a_request_ahead_is_not_taken_to_wait)
{
    struct tap tap;

    tap_open(&tap);
    converse(&tap, GET("/a") GET("/b"), SAYS(201));
    converse(&tap, GET("/c"), SAYS(202));
    tap_send(&tap, CLIENT, GET("/d"));
    tap_miss(&tap, SERVER, SAYS(203));
    converse(&tap, GET("/e"), SAYS(204) SAYS(205));
    CHECK_TEXT(tap_close(&tap), "GET /a 201, GET /b 202, GET /c 0, GET /d 204, GET /e 205");
}

TEST(pairing, a_request_that_is_captured_long_after_its_answer_takes_no_other)
{
    struct tap tap;

    tap_open(&tap);
    converse(&tap, GET("/a"), SAYS(201));

    struct seen_segment late = tap_miss(&tap, CLIENT, GET("/b"));

    tap_send(&tap, SERVER, SAYS(202));
    tap_wait(&tap, SECOND);
    tap_show(&tap, late);
    converse(&tap, GET("/c"), SAYS(203));
    CHECK_EQUAL(tap_count(&tap, OBSERVER_ANSWERS_WITHOUT_REQUEST), 0);
    CHECK_TEXT(tap_close(&tap), "GET /a 201, GET /b 202, GET /c 203");
}

TEST(pairing, a_late_request_whose_answer_was_lost_takes_no_other)
{
    struct tap tap;

    tap_open(&tap);
    converse(&tap, GET("/a"), SAYS(201));

    struct seen_segment late = tap_miss(&tap, CLIENT, GET("/b"));

    tap_miss(&tap, SERVER, "HTTP/1.1 202 X\r\nContent-Length: 1\r\n\r\n");
    tap_send(&tap, SERVER, "!");
    tap_wait(&tap, MINUTE);
    tap_show(&tap, late);
    converse(&tap, GET("/c"), SAYS(203));
    CHECK_TEXT(tap_close(&tap), "GET /a 201, GET /b 0, GET /c 203");
}

TEST(pairing, answers_may_lag_behind_their_acknowledgements)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a"));

    struct seen_segment first = tap_miss(&tap, SERVER, SAYS(201));

    tap_signal(&tap, CLIENT, TCP_ACK);
    tap_wait(&tap, 5 * SECOND);
    tap_send(&tap, CLIENT, GET("/b"));
    tap_wait(&tap, SECOND);
    tap_show(&tap, first);
    tap_send(&tap, SERVER, SAYS(202));
    CHECK_TEXT(tap_close(&tap), "GET /a 201, GET /b 202");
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
