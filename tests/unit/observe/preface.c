#include "tap.h"

#define VERSION_1 "PROXY TCP4 203.0.113.9 192.0.2.1 5000 80\r\n"
#define VERSION_2 "\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x10\xcb\0\x71\x09\xc0\0\2\1\x13\x88\0\x50\4\0\1\0"

static void check_every_cut(struct text sent, const char *transcript, const char *origin)
{
    for (size_t cut = 1; cut <= sent.length; cut++) {
        struct tap tap;

        tap_open(&tap);
        tap_show(&tap, tap_make(&tap, CLIENT, TCP_ACK, text_first(sent, cut)));
        tap_show(&tap, tap_make(&tap, CLIENT, TCP_ACK, text_skip(sent, cut)));
        CHECK_TEXT(text_of(address_string(&tap.origin).bytes), origin);
        CHECK_EQUAL(tap_count(&tap, OBSERVER_BYTES_SKIPPED), 0);
        CHECK_TEXT(tap_close(&tap), transcript);
    }
}

TEST(observed_preface, gives_every_request_its_origin_wherever_it_is_cut)
{
    check_every_cut(TEXT(VERSION_1 GET("/a") GET("/b")), "GET /a 0, GET /b 0", "203.0.113.9");
    check_every_cut(TEXT(VERSION_2 GET("/a") GET("/b")), "GET /a 0, GET /b 0", "203.0.113.9");
}

TEST(observed_preface, may_have_no_origin_or_turn_out_to_be_a_request)
{
    check_every_cut(TEXT("PROXY UNKNOWN\r\n" GET("/a")), "GET /a 0", "::");
    check_every_cut(TEXT("PROPFIND /a HTTP/1.1\r\nHost: h\r\n\r\n"), "PROPFIND /a 0", "::");
}

TEST(observed_preface, counts_only_at_the_start)
{
    struct tap tap;

    tap_open(&tap);
    tap_send(&tap, CLIENT, GET("/a"));
    tap_send(&tap, CLIENT, VERSION_1 GET("/b"));
    CHECK_TEXT(text_of(address_string(&tap.origin).bytes), "::");
    CHECK_TEXT(tap_close(&tap), "GET /a 0, GET /b 0");
}

TEST(observed_preface, is_read_without_a_handshake_and_filed_with_the_first_request)
{
    struct tap tap;

    tap_start(&tap, 16, 1 << 20);
    tap_send(&tap, CLIENT, VERSION_1);
    tap_send(&tap, CLIENT, GET("/a"));
    tap_wait(&tap, SECOND);
    CHECK_TEXT(text_of(address_string(&tap.origin).bytes), "203.0.113.9");
    CHECK_TEXT(text_of(tap.marks), "11");
    tap_close(&tap);
}
