#include "../tls/sample_hello.h"
#include "tap.h"

#define UPGRADE "GET /ws HTTP/1.1\r\nHost: h\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n"
#define CONNECT "CONNECT h:443 HTTP/1.1\r\nHost: h:443\r\n\r\n"

static void check_reading(const char *asked, const char *answered, const char *transcript)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, asked);
    tap_send(&tap, SERVER, answered);
    CHECK_TEXT(tap_close(&tap), transcript);
}

static void send_hello(struct tap *tap, const char *name)
{
    char bytes[1024];
    struct text hello = sample_hello(&WRITER_ON(bytes), name, 30);

    tap_show(tap, tap_make(tap, CLIENT, TCP_ACK, text_first(hello, 3)));
    tap_show(tap, tap_make(tap, CLIENT, TCP_ACK, text_skip(hello, 3)));
}

TEST(observed_messages, some_answers_have_no_body_whatever_they_say)
{
    check_reading("HEAD /a HTTP/1.1\r\nHost: h\r\n\r\n" GET("/b") GET("/c") GET("/d"),
                  SIZED(200) SIZED(204) SIZED(304) SAYS(404),
                  "HEAD /a 200, GET /b 204, GET /c 304, GET /d 404");
}

TEST(observed_messages, interim_answers_are_passed_over)
{
    check_reading(GET("/a"), "HTTP/1.1 100 Go\r\n\r\nHTTP/1.1 103 Hints\r\n\r\n" SAYS(200),
                  "GET /a 200");
}

TEST(observed_messages, a_message_inside_a_body_is_not_one)
{
    check_reading("PUT /a HTTP/1.1\r\nHost: h\r\nContent-Length: 28\r\n\r\n" GET("/x") GET("/b"),
                  CHUNKED "12\r\nHTTP/1.1 500 X\r\n\r\n\r\n0\r\n\r\n" SAYS(201),
                  "PUT /a 200, GET /b 201");
}

TEST(observed_messages, refused_requests_are_read_and_framed_leniently)
{
    check_reading("GET /a b HTTP/1.1\nHost: h\n\n"
                  "POST /c HTTP/1.1\r\nContent-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n"
                  "1\r\nx\r\n0\r\n\r\n"
                  "odd  /d  http/1.1\r\nA: b\r\n c\r\n\r\n" GET("/e") "GET /f\r\n",
                  SAYS(400) SAYS(401) SAYS(402) SAYS(200),
                  "!GET /a b 400, !POST /c 401, !odd /d 402, GET /e 200, !GET /f 0");
}

TEST(observed_messages, refused_answers_are_read_leniently)
{
    check_reading(GET("/a") GET("/b"), "HTTP/1.1  200\nContent-Length : 2\nodd\n\nxx" SAYS(404),
                  "GET /a 200, GET /b 404");
}

TEST(observed_messages, other_protocols_give_nothing)
{
    check_reading("OPTIONS sip:a@h SIP/2.0\r\n\r\n", "SIP/2.0 200 OK\r\n\r\n", "");
    check_reading("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" GET("/x"), "", "");
    check_reading("SSH-2.0-x\r\n", "SSH-2.0-y\r\n", "");
}

TEST(observed_messages, a_proxy_header_is_stepped_over)
{
    check_reading("PROXY TCP4 192.0.2.1 192.0.2.2 1 2\r\n" GET("/a"), SAYS(200), "GET /a 200");
}

TEST(observed_messages, a_head_over_the_limit_is_malformed)
{
    static char filler[70000];
    struct tap tap;

    memset(filler, 'x', sizeof(filler) - 1);
    tap_open(&tap);
    tap_send(&tap, CLIENT, "GET /a HTTP/1.1\r\nHost: h\r\nCookie: ");
    tap_send(&tap, CLIENT, filler);
    tap_send(&tap, CLIENT, "\r\n\r\n" GET("/b"));
    tap_send(&tap, SERVER, SAYS(431) SAYS(200));
    CHECK_TEXT(tap_close(&tap), "!GET /a 431, GET /b 200");
}

TEST(observed_messages, an_answer_with_no_length_ends_at_the_close)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, POST("/a") "0123456789");
    tap_send(&tap, SERVER, "HTTP/1.0 200 X\r\n\r\nabc");
    tap_send(&tap, SERVER, "de");
    CHECK_EQUAL(tap.begun, 1);
    CHECK_EQUAL(tap.ended, 0);
    tap_signal(&tap, SERVER, TCP_FIN | TCP_ACK);
    CHECK_EQUAL(tap.ending.request_body_bytes, 10);
    CHECK_EQUAL(tap.ending.answer_body_bytes, 5);
    CHECK_EQUAL(tap.ending.duration, 2 * MILLISECOND);
    CHECK_TEXT(tap_close(&tap), "POST /a 200");
}

TEST(observed_messages, only_a_granted_upgrade_ends_http)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, UPGRADE);
    tap_send(&tap, SERVER, SAYS(426));
    tap_send(&tap, CLIENT, UPGRADE);
    tap_send(&tap, SERVER, "HTTP/1.1 101 X\r\n\r\n");
    tap_send(&tap, CLIENT, GET("/x"));
    CHECK_TEXT(tap_close(&tap), "GET /ws 426, GET /ws 101");
}

TEST(observed_messages, a_tunnel_gives_its_server_name)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, CONNECT);
    tap_send(&tap, SERVER, "HTTP/1.1 200 X\r\n\r\n");
    send_hello(&tap, "inner");
    CHECK_TEXT(tap_close(&tap), "CONNECT h:443 200, tls inner 0");
}

TEST(observed_messages, a_connection_gives_one_hello_even_after_plain_text)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, "STARTTLS\r\n");
    send_hello(&tap, "first");
    send_hello(&tap, "retry");
    CHECK_TEXT(tap_close(&tap), "tls first 0");
}

TEST(observed_messages, a_short_snap_length_keeps_first_lines)
{
    struct tap tap;

    tap_open(&tap);
    tap.snap_length = 24;
    tap_send(&tap, CLIENT, GET("/a"));
    CHECK_TEXT(text_of(tap.host), "");
    tap_send(&tap, SERVER, SIZED(200) "0123456789");
    tap_send(&tap, CLIENT, GET("/much/longer/path/%41"));
    tap_send(&tap, SERVER, SAYS(404));
    CHECK_EQUAL(tap_count(&tap, OBSERVER_HEADS_CUT), 4);
    CHECK_TEXT(tap_close(&tap), "GET /a 200, GET /much/longer/path/ 404");
}

TEST(observed_messages, a_sized_body_steps_over_what_was_not_captured)
{
    struct tap tap;

    tap_open(&tap);
    tap.snap_length = strlen(SIZED(200)) + 2;
    tap_send(&tap, CLIENT, GET("/a"));
    tap_send(&tap, SERVER, SIZED(200) "0123456789");
    CHECK_TEXT(tap_so_far(&tap), "GET /a 200");
    CHECK_EQUAL(tap.ending.answer_body_bytes, 10);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_BYTES_MISSING), 8);
    tap_close(&tap);
}
