/* Segments, the peer's window, and the path's MTU. */
#include "script.h"

STAND_TEST(send, a_payload_leaves_in_its_own_mbuf_unless_a_driver_still_has_that)
{
    struct outbox *outbox = &stand.net.outboxes[1];

    script_connect(PLAIN, 0);
    owner_writes(100);
    tcp_stack_flush(&stand.stack);
    CHECK(outbox->frames[0] == chunk_mbuf(script.tcp->sending.first));
    peer_sends(". 1:11 ack 1");
    owner_writes(50);
    script_wait(1000);
    tcp_stack_flush(&stand.stack);
    CHECK(outbox->frames[1] != outbox->frames[0]);
    peer_sends(". 11 ack 101");
    EXPECT("P. 1:101 ack 1; . 1:101 ack 11; P. 101:151 ack 11");
}

STAND_TEST(send, written_bytes_are_cut_into_full_segments)
{
    char bytes[4000];

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (char)script_byte(i + 1);
    script_connect("mss 1460", 0);
    CHECK(
        stream_write(&stand.net.buffers, &script.tcp->sending, (struct text){bytes, sizeof bytes}));
    tcp_schedule(&stand.stack, script.tcp);
    EXPECT(". 1:1461 ack 1; . 1461:2921 ack 1; P. 2921:4001 ack 1");
    peer_sends(". 1 ack 100");
    EXPECT_AFTER(10, "P. 2541:4001 ack 1");
    EXPECT_AFTER(200, ". 100:1560 ack 1");
}

STAND_TEST(send, the_peers_window_is_scaled_except_in_its_syn)
{
    script_connect("mss 1000 scale 4 win 500", 0);
    owner_writes(5000);
    EXPECT(". 1:501 ack 1");
    peer_sends(". 1 ack 501 win 125");
    EXPECT(". 501:1001 ack 1; . 1001:2001 ack 1");
}

STAND_TEST(send, an_older_segment_does_not_change_the_window)
{
    script_connect(PLAIN, 0);
    peer_sends(". 11:21 ack 1 win 2000");
    peer_sends(". 1:11 ack 1 win 0");
    script_count_sent();
    owner_writes(3000);
    EXPECT(". 1:1001 ack 21; . 1001:2001 ack 21");
}

STAND_TEST(send, a_closed_window_is_probed_for_as_long_as_the_peer_answers)
{
    script_connect(WITH_ALL " win 0", 0);
    owner_writes(100);
    for (int i = 0; i < 20; i++) {
        EXPECT_AFTER(MIN(200 << i, 30000), ". 0 ack 1");
        peer_sends(". 1 ack 1");
    }
    peer_sends(". 1 ack 1 win 10");
    EXPECT("P. 1:101 ack 1");
    EXPECT_AFTER(200, "P. 1:101 ack 1");
}

STAND_TEST(send, acknowledgments_stay_acceptable_while_a_fin_is_outside_a_closed_window)
{
    script_connect(PLAIN " win 0", 0);
    tcp_shutdown(&stand.stack, script.tcp);
    EXPECT("F. 1 ack 1");
    peer_sends(". 1:11 ack 1");
    EXPECT(". 1 ack 11");
    tcp_abort(&stand.stack, script.tcp);
    EXPECT("R. 1 ack 11");
}

STAND_TEST(send, an_owner_that_ran_out_of_room_is_woken)
{
    script_connect(PLAIN, 0);
    owner_writes(tcp_send_room(&stand.stack, script.tcp));
    CHECK_EQUAL(tcp_send_room(&stand.stack, script.tcp), 0);
    script_count_sent();
    CHECK(!owner_is_woken());
    peer_sends(". 1 ack 1001");
    CHECK(owner_is_woken());
    CHECK_EQUAL(tcp_send_room(&stand.stack, script.tcp), 1000);
}

STAND_TEST(send, data_waits_while_the_device_is_behind)
{
    script_connect(PLAIN, 0);
    for (int i = 0; i < OUTBOX_FRAMES / 2; i++)
        stand.net.outboxes[1].frames[stand.net.outboxes[1].count++] =
            stand_mbuf(&(struct bytes){0});
    owner_writes(100);
    tcp_stack_flush(&stand.stack);
    CHECK_EQUAL(stand.net.outboxes[1].count, OUTBOX_FRAMES / 2);
    net_uninit(&stand.net);
    EXPECT("P. 1:101 ack 1");
}

STAND_TEST(send, a_segment_that_found_no_mbuf_is_sent_later)
{
    script_connect(PLAIN, 0);
    stand_drain_pool();
    tcp_shutdown(&stand.stack, script.tcp);
    EXPECT("");
    CHECK_DROPS("no_buffer");
    stand_refill_pool();
    EXPECT_AFTER(1000, "F. 1 ack 1");
}

STAND_TEST(send, acknowledged_bytes_can_be_kept_and_sent_on_another_connection)
{
    script_connect(PLAIN, 0);
    tcp_keep_acked(script.tcp);
    owner_writes(1500);
    script_count_sent();
    peer_sends("F. 1 ack 1501");
    CHECK(!tcp_has_undelivered(script.tcp));

    struct tcp *old = script.tcp;
    struct flow flow = old->flow;

    flow.local_port = ++script.our_port;
    script.tcp = tcp_open(&stand.stack, &flow, &old->path, 77);
    tcp_take_over_sending(script.tcp, old);
    tcp_abort(&stand.stack, old);
    EXPECT("R. 1501 ack 2; S 0");
    peer_sends("S. 0 ack 1 " PLAIN);
    EXPECT(". 1:1001 ack 1; P. 1001:1501 ack 1");
}

/* A router's error about our segment at `seq`, of which it quotes the least that it may. */
static struct bytes router_error(uint8_t type, uint8_t code, uint32_t mtu, uint32_t seq)
{
    struct headers ours = script.last.headers;
    struct bytes error = {{type, code}, 4};
    struct bytes segment = script.last.bytes;

    ours.vlan = 0;
    bytes_set(&segment, 4, script.our_base + seq, 4);

    struct bytes quoted = frame_build(&ours, segment);

    bytes_add(&error, mtu, 4);
    bytes_add_all(&error, quoted.at + 14, quoted.length - 14 - segment.length + 8);
    return error;
}

static void router_sends(struct bytes error)
{
    struct headers headers = script.headers;

    headers.protocol = address_is_v4(&headers.to) ? IPPROTO_ICMP : IPPROTO_ICMPV6;
    headers.from.bytes[15] = 99;
    stand_send(headers, error);
}

STAND_TEST(path, a_smaller_mtu_has_the_flight_sent_again_in_smaller_segments)
{
    script_connect(PLAIN, 0);
    owner_writes(1000);
    EXPECT("P. 1:1001 ack 1");
    router_sends(router_error(3, 4, 840, 1));
    EXPECT(". 1:801 ack 1; P. 801:1001 ack 1");
    router_sends(router_error(3, 4, 0, 1));
    EXPECT(". 1:537 ack 1; P. 537:1001 ack 1");
    CHECK_EQUAL(script.tcp->congestion_window, 10000);
}

STAND_TEST(path, the_mtu_of_ipv6_stops_at_1280)
{
    script_client("2001:db8::7", "2001:db8::1");
    script_accept("mss 1440 ts 1");
    owner_writes(100);
    EXPECT("P. 1:101 ack 1");
    router_sends(router_error(2, 0, 68, 1));
    CHECK_EQUAL(script.tcp->mss, 1280 - 40 - 20 - 12);
}

STAND_TEST(path, errors_that_fit_no_segment_in_flight_or_raise_the_mtu_are_ignored)
{
    script_connect(PLAIN, 0);
    owner_writes(1000);
    EXPECT("P. 1:1001 ack 1");
    router_sends(router_error(3, 4, 600, 0));
    router_sends(router_error(3, 4, 600, 1001));
    router_sends(router_error(3, 4, 1400, 1));
    router_sends(router_error(3, 1, 0, 1));
    CHECK_DROPS("icmp_ignored 4");
    for (struct bytes error = router_error(3, 4, 600, 1); error.length-- > 8;)
        router_sends(error);
    CHECK_DROPS("icmp_malformed 28");
    EXPECT("");
}

STAND_TEST(path, an_unreachable_server_fails_the_connect_at_once)
{
    stand_introduce("10.1.0.2", 10, PEER_MAC);
    script_server(1, 2);
    EXPECT("S 0");
    router_sends(router_error(3, 1, 0, 0));
    CHECK(owner_is_woken() && script.tcp->failed);
}
