#include "tap.h"

static void hang_up(struct tap *tap)
{
    tap_signal(tap, CLIENT, TCP_FIN | TCP_ACK);
    tap_signal(tap, SERVER, TCP_FIN | TCP_ACK);
}

TEST(observer, ports_serve_one_connection_after_another)
{
    struct tap tap;

    tap_start(&tap, 16, 1 << 20);
    for (unsigned i = 0; i < 2; i++) {
        tap.next[CLIENT] = tap.next[SERVER] = 1000;
        tap_shake_hands(&tap);
        tap_send(&tap, CLIENT, GET("/same-numbers"));
        hang_up(&tap);
    }
    tap.next[CLIENT] = 1 << 30;
    tap_send(&tap, CLIENT, GET("/no-syn"));
    tap.next[CLIENT] = (1 << 30) + 5000;
    tap_shake_hands(&tap);
    tap_send(&tap, CLIENT, GET("/no-fin"));
    tap_send(&tap, SERVER, SAYS(200));
    CHECK_TEXT(tap_close(&tap),
               "GET /same-numbers 0, GET /same-numbers 0, GET /no-syn 0, GET /no-fin 200");
}

TEST(observer, a_repeat_after_the_close_is_no_new_request)
{
    struct tap tap;

    tap_open(&tap);

    struct seen_segment request = tap_miss(&tap, CLIENT, GET("/a"));

    tap_show(&tap, request);
    hang_up(&tap);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_CONNECTIONS_OPEN), 0);
    tap_show(&tap, request);
    CHECK_TEXT(tap_close(&tap), "GET /a 0");
}

TEST(observer, a_reset_closes_once_what_crossed_it_has_come)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a") GET("/b"));
    tap_signal(&tap, CLIENT, TCP_RST);
    tap_send(&tap, SERVER, SAYS(200));
    tap_signal(&tap, CLIENT, TCP_RST);
    tap_wait(&tap, SECOND);
    CHECK_TEXT(tap_so_far(&tap), "GET /a 200, GET /b 0");
    tap_close(&tap);
}

TEST(observer, an_answer_may_take_minutes_but_not_hours)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a") GET("/b"));
    tap_wait(&tap, 20 * MINUTE);
    tap_send(&tap, SERVER, SAYS(200));
    tap_wait(&tap, HOUR);
    CHECK_TEXT(tap_so_far(&tap), "GET /a 200, GET /b 0");
    CHECK_EQUAL(tap_count(&tap, OBSERVER_CONNECTIONS_TIMED_OUT), 1);
    tap_close(&tap);
}

TEST(observer, a_full_table_loses_handshakes_first_and_then_the_stalest)
{
    struct tap tap;

    tap_start(&tap, 2, 1 << 20);
    tap_send(&tap, CLIENT, GET("/a"));
    for (tap.port = 1; tap.port < 10; tap.port++)
        tap_signal(&tap, CLIENT, TCP_SYN);
    tap_send(&tap, CLIENT, GET("/b"));
    CHECK_EQUAL(tap.ended, 0);
    tap.port++;
    tap_send(&tap, CLIENT, GET("/c"));
    CHECK_TEXT(tap_so_far(&tap), "GET /a 0");
    CHECK_EQUAL(tap_count(&tap, OBSERVER_CONNECTIONS_EVICTED), 10);
    tap_close(&tap);
}

TEST(observer, an_endless_pipeline_loses_its_oldest_requests)
{
    struct tap tap;

    tap_open(&tap);
    for (unsigned i = 0; i < 1030; i++)
        tap_send(&tap, CLIENT, GET("/"));
    CHECK_EQUAL(tap.ended, 6);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_REQUESTS_EVICTED), 6);
    tap_close(&tap);
}
