#include "tap.h"

TEST(tags, a_handshake_goes_with_the_next_request_and_a_close_with_the_last)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, "GET /a HTTP/1.1\r\n");
    CHECK_TEXT(text_of(tap.marks), "???");
    tap_send(&tap, CLIENT, "Host: h\r\n\r\n");
    tap_send(&tap, SERVER, SAYS(200));
    tap_signal(&tap, CLIENT, TCP_ACK);
    tap_send(&tap, CLIENT, GET("/b"));
    tap_send(&tap, SERVER, SAYS(200));
    tap_signal(&tap, CLIENT, TCP_FIN | TCP_ACK);
    tap_signal(&tap, SERVER, TCP_FIN | TCP_ACK);
    tap_signal(&tap, CLIENT, TCP_ACK);
    CHECK_TEXT(text_of(tap.marks), "11111122222");
    tap_close(&tap);
}

TEST(tags, a_segment_has_the_marks_of_every_message_in_it)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a") GET("/b") "GET /c HT");
    tap_send(&tap, CLIENT, "TP/1.1\r\nHost: h\r\n\r\n");
    tap_send(&tap, SERVER, SAYS(200));
    tap_send(&tap, SERVER, SAYS(200) SAYS(200));
    CHECK_TEXT(text_of(tap.marks), "117416");
    tap_close(&tap);
}

TEST(tags, what_is_of_no_request_has_no_marks)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, "SSH-2.0-x\r\n");
    tap_signal(&tap, SERVER, TCP_ACK);
    tap.port++;
    tap_signal(&tap, SERVER, TCP_RST);
    CHECK_TEXT(text_of(tap.marks), "00000");
    tap_close(&tap);
}
