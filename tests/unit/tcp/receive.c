/* Which segments are believed, what is acknowledged when, and the window that we offer. */
#include "base/random.h"
#include "script.h"

STAND_TEST(challenge, only_an_exact_reset_ends_a_connection)
{
    script_connect(PLAIN, 0);
    peer_sends("R 100000");
    peer_sends("R 0");
    EXPECT("");
    peer_sends("R 2");
    EXPECT(". 1 ack 1");
    CHECK_DROPS("inexact_reset 3");
    CHECK(!owner_is_woken());
    peer_sends("P. 1:11 ack 1");
    peer_sends("R 11");
    EXPECT("");
    CHECK(owner_is_woken() && script.tcp->failed && script.tcp->was_cut);
    CHECK_EQUAL(owner_reads(), 10);
}

STAND_TEST(challenge, a_syn_is_challenged_at_a_limited_rate)
{
    script_connect(PLAIN, 0);
    peer_sends("S 1");
    EXPECT(". 1 ack 1");
    script_wait(99);
    peer_sends("S 1");
    EXPECT("");
    script_wait(1);
    peer_sends("S 1");
    EXPECT(". 1 ack 1");
    CHECK_DROPS("unexpected_syn 3");
}

STAND_TEST(challenge, data_with_an_impossible_acknowledgment_is_not_taken)
{
    script_connect(PLAIN " win 1000", 0);
    peer_sends(". 1:11 ack 2");
    peer_sends(". 1:11 ack -1000");
    peer_sends("P 1:11");
    EXPECT(". 1 ack 1");
    CHECK_DROPS("bad_ack 3");
    peer_sends(". 1:11 ack -999");
    EXPECT(". 1 ack 11");
}

STAND_TEST(timestamps, an_older_one_is_refused_even_across_the_wrap)
{
    script_connect("ts -5", 0);
    peer_sends(". 1:11 ack 1 ts 5");
    EXPECT(". 1 ack 11");
    peer_sends(". 11:21 ack 1 ts -1");
    EXPECT(". 1 ack 11");
    CHECK_DROPS("old_timestamp");
    CHECK_EQUAL(script.last.echo, 5);
}

STAND_TEST(timestamps, the_echo_is_of_the_earliest_segment_that_is_acknowledged)
{
    script_connect(WITH_ALL, 0);
    peer_sends(". 1:11 ack 1 ts 101");
    peer_sends(". 11:21 ack 1 ts 102");
    peer_sends(". 31:41 ack 1 ts 103");
    EXPECT(". 1 ack 21 sack 31:41");
    CHECK_EQUAL(script.last.echo, 101);
}

STAND_TEST(timestamps, a_segment_that_comes_again_has_its_new_one_echoed)
{
    script_connect(WITH_ALL, 0);
    peer_sends(". 1:11 ack 1 ts 101");
    EXPECT(". 1 ack 11");
    peer_sends(". 1:11 ack 1 ts 400");
    EXPECT(". 1 ack 11");
    CHECK_EQUAL(script.last.echo, 400);
    CHECK_DROPS("old_segment");
}

STAND_TEST(receive, a_burst_is_acknowledged_once)
{
    script_connect(PLAIN, 0);
    peer_streams(1, 5001);
    CHECK(owner_is_woken());
    EXPECT(". 1 ack 5001");
    CHECK_EQUAL(owner_reads(), 5000);
    CHECK_EQUAL(counter_read(&stand.net.buffers.held), 0);
}

STAND_TEST(receive, an_acknowledgment_waits_40_ms_for_data_to_ride_on)
{
    script_connect(PLAIN, 0);
    peer_streams(1, 101);
    tcp_delay_ack(script.tcp);
    EXPECT_AFTER(40, ". 1 ack 101");

    peer_streams(101, 2101);
    tcp_delay_ack(script.tcp);
    EXPECT(". 1 ack 2101");

    peer_streams(2101, 2201);
    tcp_delay_ack(script.tcp);
    EXPECT("");
    owner_writes(10);
    EXPECT("P. 1:11 ack 2201");
    peer_sends(". 2201 ack 11");
    CHECK_EQUAL(script_silence(), -1);
}

STAND_TEST(receive, what_is_old_or_beyond_the_window_is_cut_off)
{
    script_connect(PLAIN, 0);
    peer_sends(". 1:101 ack 1");
    peer_sends(". 51:151 ack 1");
    peer_sends(". 1:101 ack 1");
    peer_sends(". 70000:70100 ack 1");
    EXPECT(". 1 ack 151");
    CHECK_DROPS("old_segment, beyond_window");
    CHECK_EQUAL(owner_reads(), 150);
    peer_sends(". 150 ack 1"); /* a keep-alive */
    EXPECT(". 1 ack 151");
    CHECK_DROPS("old_segment");
}

STAND_TEST(window, it_is_scaled_only_by_agreement)
{
    script_connect(WITH_ALL, 0);
    CHECK_EQUAL(script.last.window, 128 * 1024 >> 7);
    script_client("192.0.2.7", "192.0.2.1");
    script_accept(PLAIN);
    peer_streams(1, 2);
    EXPECT(". 1 ack 2");
    CHECK_EQUAL(script.last.window, UINT16_MAX);
}

STAND_TEST(window, it_grows_with_the_round_trip)
{
    script_connect(WITH_ALL, 50);
    CHECK_EQUAL(script.last.window, 50 * 16 * 1024 >> 7);
}

/* Sends all that the window allows to an owner that does not read, and gives the next number. */
static uint32_t fill_window(void)
{
    uint32_t seq = 1;

    while (script.last.window) {
        uint32_t edge = seq + script.last.window;

        peer_streams(seq, edge);
        CHECK_EQUAL(script_count_sent(), 1);
        seq = edge;
    }
    return seq;
}

STAND_TEST(window, it_closes_on_an_owner_that_does_not_read_and_opens_unasked)
{
    script_connect(PLAIN, 0);
    CHECK_EQUAL(fill_window(), 131071);
    owner_writes(10);
    EXPECT("P. 1:11 ack 131071");
    peer_sends("F. 131071:131072 ack 11");
    EXPECT(". 11 ack 131071");
    CHECK_DROPS("beyond_window");
    CHECK(!script.tcp->sending.length && !script.tcp->peer_closed);
    CHECK_EQUAL(owner_reads(), 131070);
    EXPECT(". 11 ack 131071");
    CHECK_EQUAL(script.last.window, UINT16_MAX);
}

STAND_TEST(window, it_stays_open_for_an_owner_that_is_gathering)
{
    script_connect(PLAIN, 0);
    fill_window();
    tcp_set_gathering(script.tcp, true);
    tcp_schedule(&stand.stack, script.tcp);
    EXPECT(". 1 ack 131071");
    CHECK_EQUAL(script.last.window, 16 * 1024);
}

STAND_TEST(reorder, the_newest_island_is_reported_first_and_islands_merge)
{
    script_connect(WITH_SACK, 0);
    peer_streams(101, 201);
    EXPECT(". 1 ack 1 sack 101:201");
    peer_streams(501, 601);
    EXPECT(". 1 ack 1 sack 501:601 sack 101:201");
    peer_streams(301, 401);
    EXPECT(". 1 ack 1 sack 301:401 sack 101:201 sack 501:601");
    peer_streams(151, 351);
    EXPECT(". 1 ack 1 sack 101:401 sack 501:601");
    CHECK(!owner_is_woken());
    peer_streams(1, 151);
    EXPECT(". 1 ack 401 sack 501:601");
    peer_streams(401, 701);
    EXPECT(". 1 ack 701");
    CHECK_EQUAL(owner_reads(), 700);
}

STAND_TEST(reorder, sack_blocks_fit_beside_a_timestamp_and_take_room_from_data)
{
    script_connect(WITH_ALL, 0);
    for (uint32_t seq = 11; seq < 100; seq += 20)
        peer_streams(seq, seq + 10);
    CHECK_EQUAL(script_count_sent(), 5);
    owner_writes(1000);
    EXPECT(". 1:973 ack 1 sack 91:101 sack 11:21 sack 31:41; "
           "P. 973:1001 ack 1 sack 91:101 sack 11:21 sack 31:41");
}

STAND_TEST(reorder, a_peer_without_sack_gets_a_duplicate_for_each_segment)
{
    script_connect(PLAIN, 0);
    peer_streams(1001, 4001);
    EXPECT(". 1 ack 1; . 1 ack 1; . 1 ack 1");
}

STAND_TEST(reorder, a_fin_waits_for_the_data_before_it)
{
    script_connect(PLAIN, 0);
    peer_sends("F. 101:201 ack 1");
    EXPECT(". 1 ack 1");
    CHECK(!script.tcp->peer_closed);
    peer_streams(1, 101);
    EXPECT(". 1 ack 202");
    CHECK(script.tcp->peer_closed && owner_reads() == 200);
}

STAND_TEST(reorder, tiny_segments_cannot_pin_an_mbuf_each)
{
    script_connect(WITH_SACK, 0);
    for (uint32_t seq = 2; seq < 200; seq += 2)
        peer_streams(seq, seq + 1);
    CHECK_EQUAL(counter_read(&stand.net.buffers.held), 16);
    CHECK_DROPS("reorder_full 83");
}

STAND_TEST(reorder, islands_are_limited_but_may_still_grow)
{
    script_connect(WITH_ALL, 50);
    for (uint32_t i = 0; i < 130; i++)
        peer_streams(1001 + 2000 * i, 2001 + 2000 * i);
    CHECK_DROPS("reorder_full 2");
    script_count_sent();
    peer_streams(2001, 3001);
    CHECK_HOLDS(script_sent(), "ack 1 sack 1001:4001 sack 5001:6001");
}

STAND_TEST(reorder, overlapping_pieces_in_any_order_make_the_stream)
{
    struct random random = {7};

    script_connect(WITH_SACK, 0);
    for (int i = 0; i < 4000; i++) {
        uint32_t start = MAX(script.read + random_below(&random, 12000), 500) - 499;

        peer_sends(". %u:%u ack 1", start, start + 1 + (uint32_t)random_below(&random, 1460));
        owner_reads();
        script_count_sent();
        CHECK_EQUAL(bytes_get(&script.last.bytes, 8, 4), script.peer_base + script.read + 1);
    }
    CHECK(script.read > 500000);
    stand_drops();
}

STAND_TEST(pressure, tight_buffers_shrink_the_window_without_taking_any_back)
{
    script_connect(PLAIN, 0);
    stand.net.buffers.share = 1;
    peer_streams(1, 1001);
    EXPECT(". 1 ack 1001");
    CHECK_EQUAL(script.last.window, UINT16_MAX - 1000);
    CHECK_EQUAL(tcp_send_room(&stand.stack, script.tcp), 8 * 1024);
    for (uint32_t seq = 1001; owner_reads() && seq < 70000; seq += 1000) {
        peer_streams(seq, seq + 1000);
        script_count_sent();
    }
    CHECK_EQUAL(script.last.window, 8 * 1024 - 1000);
}

STAND_TEST(pressure, the_last_buffers_are_for_connections_that_hold_nothing)
{
    script_connect(PLAIN, 0);
    stand.net.buffers.share = 8;
    owner_writes(7000);
    peer_streams(2001, 3001);
    CHECK_DROPS("buffers_low");
    peer_streams(1, 2001);
    CHECK_DROPS("buffers_low");
    CHECK_EQUAL(owner_reads(), 1000);

    owner_writes(1000);
    script_count_sent();
    peer_streams(1001, 2001);
    CHECK_DROPS("buffers_low");
    peer_sends(". 1001:2001 ack 8001");
    CHECK_EQUAL(owner_reads(), 1000);
}
