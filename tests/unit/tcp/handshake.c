/* Cookies, and connecting. */
#include "script.h"
#include "tcp/cookie.h"

static void start_handshake(void)
{
    script_client("192.0.2.7", "192.0.2.1");
    peer_sends("S 0 mss 1460");
    EXPECT("S. 0 ack 1");
}

STAND_TEST(cookie, a_syn_costs_no_slot_and_its_options_survive)
{
    script_client("192.0.2.7", "192.0.2.80");
    peer_sends("S 0 mss 1460 sackok scale 9 ts 77");
    EXPECT("S. 0 ack 1");
    CHECK(script.last.mss == 1460 && script.last.scale == 7 && script.last.sack_permitted);
    CHECK_EQUAL(script.last.echo, 77);
    CHECK_ADDRESS(script.last.headers.from, "192.0.2.80");
    CHECK_EQUAL(bytes_get(&script.last.bytes, 0, 4), 80 << 16 | 40000);
    CHECK_EQUAL(script_slots(), 0);

    peer_sends("P. 1:11 ack 1 win 3");
    script.tcp = tcp_next_ready(&stand.stack);
    REQUIRE(script.tcp);
    CHECK_EQUAL(owner_reads(), 10);
    CHECK(script.tcp->mss == 1448 && script.tcp->has_sack && script.tcp->has_timestamps);
    CHECK_EQUAL(script.tcp->send_window, 3 << 9);
}

STAND_TEST(cookie, the_mss_is_rounded_down_and_bounded_by_the_link)
{
    static const struct {
        const char *from;
        const char *to;
        const char *options;
        unsigned mss;
    } cases[] = {
        {"192.0.2.2", "192.0.2.1", "", 536},
        {"192.0.2.3", "192.0.2.1", "mss 1459", 1440},
        {"192.0.2.4", "192.0.2.1", "mss 9000", 1460},
        {"192.0.2.5", "192.0.2.1", "mss 0", 216},
        {"2001:db8::2", "2001:db8::1", "", 1220},
        {"2001:db8::3", "2001:db8::1", "mss 1460", 1440},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        script_client(cases[i].from, cases[i].to);
        script_accept(cases[i].options);
        CHECK_EQUAL(script.tcp->mss, cases[i].mss);
    }
}

STAND_TEST(cookie, options_that_are_unknown_or_not_offered_are_not_in_the_answer)
{
    script_client("192.0.2.7", "192.0.2.1");
    bytes_add(&script.extra_options, 0x1e04010122020101, 8); /* MPTCP and Fast Open */
    peer_sends("S 0:20 mss 1460");
    EXPECT("S. 0 ack 1");
    CHECK_EQUAL(script.last.bytes.length, 24);
    CHECK_EQUAL(script.last.mss, 1460);
}

TEST(cookie, it_holds_for_one_epoch_at_least_and_two_at_most_even_as_the_clock_wraps)
{
    static const struct {
        millis made;
        uint32_t age;
        bool holds;
    } cases[] = {
        {0, COOKIE_LIFETIME_MS - 1, true},
        {0, COOKIE_LIFETIME_MS, false},
        {UINT32_MAX, COOKIE_EPOCH_MS, true},
        {UINT32_MAX, COOKIE_EPOCH_MS + 1, false},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        stand_start(cases[i].made);
        start_handshake();
        script_wait(cases[i].age);
        peer_sends(". 1 ack 1");
        CHECK_EQUAL(script_slots(), cases[i].holds);
        EXPECT(cases[i].holds ? "" : "R 1");
        CHECK_DROPS(cases[i].holds ? "" : "no_connection");
        stand_stop();
    }
}

STAND_TEST(cookie, a_forged_or_borrowed_one_opens_nothing)
{
    start_handshake();
    for (int bit = 0; bit < 24; bit++)
        peer_sends(". 1 ack %u", 1 + (1U << bit));
    script.peer_port++;
    peer_sends(". 1 ack 1");
    script.peer_port--;
    script.headers.from = ip("192.0.2.8");
    peer_sends(". 1 ack 1");
    CHECK_DROPS("no_connection 26");
    CHECK_EQUAL(script_slots(), 0);
}

STAND_TEST(cookie, a_later_segment_that_comes_first_is_neither_taken_nor_reset)
{
    start_handshake();
    peer_sends("P. 1001:1101 ack 1");
    EXPECT("");
    CHECK_DROPS("ahead_of_handshake");
    peer_streams(1, 1101);
    EXPECT(". 1 ack 1101");
}

STAND_TEST(cookie, a_late_duplicate_does_not_repeat_a_request_after_the_close)
{
    script_client("192.0.2.7", "192.0.2.1");
    script_accept(PLAIN);
    peer_sends("FP. 1:11 ack 1");
    tcp_close(&stand.stack, script.tcp);
    EXPECT("F. 1 ack 12");
    peer_sends(". 12 ack 2");
    for (int i = 0; i < 40; i++) {
        peer_sends("P. 1:11 ack 1");
        EXPECT("R 1");
        script_wait(1000);
    }
    CHECK_DROPS("no_connection 40");
    CHECK_EQUAL(script_events(TCP_EVENT_ACCEPTED), 1);
    CHECK_EQUAL(script_slots(), 0);
}

STAND_TEST(handshake, a_client_that_is_not_admitted_is_reset)
{
    stand.refuses_connections = true;
    start_handshake();
    peer_sends(". 1 ack 1");
    EXPECT("R 1");
    CHECK_DROPS("connections_full");
}

STAND_TEST(handshake, a_closed_port_is_reset_but_a_reset_or_a_foreign_address_is_not)
{
    script_client("192.0.2.7", "192.0.2.1");
    script.our_port = 81;
    peer_sends("S 0");
    EXPECT("R. 0 ack 1");
    CHECK_DROPS("port_closed");
    peer_sends("R 1");
    script.headers.to = ip("192.0.2.9");
    peer_sends("S 0");
    EXPECT("");
    CHECK_DROPS("foreign_address, no_connection");

    script_client("192.0.2.7", "192.0.2.1");
    stand.stack.is_listening = false;
    peer_sends("S 0");
    EXPECT("R. 0 ack 1");
    CHECK_DROPS("port_closed");
}

STAND_TEST(connect, the_syn_waits_for_the_next_hop_and_data_for_the_handshake)
{
    script_server(1, 2);
    owner_writes(10);
    tcp_shutdown(&stand.stack, script.tcp);
    EXPECT("arp");
    EXPECT_AFTER(100, "arp");
    stand_introduce("10.1.0.2", 10, OTHER_MAC);
    EXPECT_AFTER(5, "S 0");
    CHECK(script.last.headers.to_mac == OTHER_MAC && script.last.headers.vlan == 10);
    CHECK(script.last.mss == 1460 && script.last.scale == 7 && script.last.sack_permitted);
    peer_sends("S. 0 ack 1");
    EXPECT("FP. 1:11 ack 1");
    CHECK(!script.last.has_timestamp);
    CHECK_EQUAL(script.tcp->state, TCP_STATE_FIN_WAIT_1);
}

STAND_TEST(connect, a_syn_is_repeated_with_backoff_and_the_next_hop_asked_again)
{
    stand_introduce("10.1.0.2", 10, PEER_MAC);
    script_server(1, 2);
    EXPECT("S 0");
    EXPECT_AFTER(1000, "S 0; arp");
    EXPECT_AFTER(2000, "S 0; arp");
    peer_sends("S. 0 ack 1");
    EXPECT(". 1 ack 1");
    CHECK_EQUAL(script_silence(), -1);
}

STAND_TEST(connect, only_an_answer_to_our_syn_counts)
{
    stand_introduce("10.1.0.2", 10, PEER_MAC);
    script_server(1, 2);
    EXPECT("S 0");
    peer_sends("S. 0 ack 7");
    peer_sends("R. 0 ack 7");
    peer_sends("R 0");
    EXPECT("R 7");
    CHECK_DROPS("bad_ack 3");
    CHECK(!owner_is_woken());
    peer_sends("R. 0 ack 1");
    CHECK(owner_is_woken() && script.tcp->failed && !script.tcp->was_established);
}

STAND_TEST(connect, a_repeated_syn_ack_is_acknowledged_again)
{
    script_connect(PLAIN, 0);
    peer_sends("S. 0 ack 1");
    EXPECT(". 1 ack 1");
    CHECK_DROPS("unexpected_syn");
}
