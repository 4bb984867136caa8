/* Losses, timeouts and the congestion window. */
#include "script.h"

static void send_flight(const char *options, uint32_t rtt_ms, unsigned segments)
{
    script_connect(options, rtt_ms);
    owner_writes(segments * 1000);
    CHECK_EQUAL(script_count_sent(), segments);
}

STAND_TEST(recovery, three_duplicates_resend_and_a_partial_acknowledgment_shows_the_next_loss)
{
    send_flight(PLAIN, 0, 6);
    peer_sends(". 1 ack 1");
    peer_sends(". 1 ack 1");
    EXPECT("");
    peer_sends(". 1 ack 1");
    EXPECT(". 1:1001 ack 1");
    peer_sends(". 1 ack 1");
    EXPECT("");
    peer_sends(". 1 ack 3001");
    EXPECT(". 3001:4001 ack 1");
    peer_sends(". 1 ack 6001");
    CHECK_EQUAL(script_silence(), -1);
    CHECK_EQUAL(script_events(TCP_EVENT_FAST_RECOVERIES), 1);
    CHECK_EQUAL(script.tcp->congestion_window, 7000);
}

STAND_TEST(recovery, window_updates_and_data_are_not_duplicates)
{
    send_flight(PLAIN " win 20000", 0, 6);
    for (unsigned i = 1; i <= 4; i++) {
        peer_sends(". %u ack 1 win %u", i, 20000 + i);
        peer_streams(i, i + 1);
    }
    EXPECT(". 6001 ack 5");
}

STAND_TEST(recovery, sack_resends_the_holes_and_nothing_else)
{
    send_flight(WITH_SACK, 0, 10);
    peer_sends(". 1 ack 1 sack 1001:3001");
    EXPECT("");
    peer_sends(". 1 ack 1 sack 4001:7001 sack 1001:3001");
    EXPECT(". 1:1001 ack 1; . 3001:4001 ack 1");
    peer_sends(". 1 ack 1 sack 8001:10001");
    EXPECT(". 7001:8001 ack 1");
    peer_sends(". 1 ack 7001 sack 8001:10001");
    EXPECT("");
    peer_sends(". 1 ack 10001");
    CHECK_EQUAL(script_silence(), -1);
}

STAND_TEST(recovery, resending_keeps_within_the_reduced_window)
{
    script_connect(WITH_SACK, 0);
    script.tcp->congestion_window = 20000;
    owner_writes(30000);
    CHECK_EQUAL(script_count_sent(), 20);
    peer_sends(". 1 ack 1 sack 2001:5001");
    EXPECT(". 1:1001 ack 1");
    peer_sends(". 1 ack 1 sack 2001:8001");
    EXPECT(". 1001:2001 ack 1");
    peer_sends(". 1 ack 1 sack 2001:9001");
    EXPECT(". 20001:21001 ack 1");
}

STAND_TEST(recovery, sack_blocks_outside_the_flight_are_ignored)
{
    send_flight(WITH_SACK, 0, 6);
    peer_sends(". 1 ack 1 sack 1001:9001 sack 5001:1001 sack -5000:1 sack 1:5001");
    EXPECT_AFTER(1000, ". 1:1001 ack 1");
}

STAND_TEST(recovery, a_lost_tail_is_probed_for_and_then_repaired)
{
    send_flight(WITH_ALL, 20, 3);
    EXPECT_AFTER(2 * 20 + 10, "P. 2001:3001 ack 1");
    peer_sends(". 1 ack 1 sack 2001:3001");
    EXPECT_AFTER(2 * 20 + 2, ". 1:1001 ack 1; . 1001:2001 ack 1");
    CHECK_EQUAL(script_events(TCP_EVENT_TIMEOUTS), 0);
}

STAND_TEST(recovery, a_lost_resend_is_probed_for_before_the_timeout)
{
    send_flight(WITH_ALL, 20, 5);
    peer_sends(". 1 ack 1 sack 1001:5001");
    EXPECT(". 1:1001 ack 1");
    EXPECT_AFTER(42, ". 1:1001 ack 1");
    EXPECT_AFTER(220, ". 1:1001 ack 1");
}

STAND_TEST(timeout, it_starts_from_one_segment_and_forgets_what_was_sacked)
{
    send_flight(WITH_SACK, 0, 4);
    peer_sends(". 1 ack 1 sack 1001:2001");
    EXPECT_AFTER(1000, ". 1:1001 ack 1");
    peer_sends(". 1 ack 1001");
    EXPECT(". 1001:2001 ack 1; . 2001:3001 ack 1");
}

TEST(timeout, it_doubles_up_to_a_limit_and_gives_up_even_as_the_clock_wraps)
{
    static const millis starts[] = {5000, -20000U};

    for (size_t start = 0; start < COUNT_OF(starts); start++) {
        stand_start(starts[start]);
        send_flight(WITH_ALL, 0, 1);
        for (int i = 0; i < 9; i++)
            EXPECT_AFTER(MIN(200 << i, 30000), "P. 1:1001 ack 1");
        CHECK(!owner_is_woken());
        EXPECT_AFTER(30000, "R. 1001 ack 1");
        CHECK(owner_is_woken() && script.tcp->failed);
        CHECK_EQUAL(script_events(TCP_EVENT_GAVE_UP), 1);
        stand_stop();
    }
}

TEST(timeout, one_that_is_due_when_the_clock_reads_zero_still_fires)
{
    stand_start(-200U);
    send_flight(WITH_ALL, 0, 1);
    EXPECT_AFTER(201, "P. 1:1001 ack 1");
    stand_stop();
}

STAND_TEST(timeout, it_follows_the_round_trip_and_its_variation)
{
    send_flight(WITH_ALL, 400, 1);
    script_wait(800);
    peer_sends(". 1 ack 1001");
    owner_writes(10);
    EXPECT("P. 1001:1011 ack 1");
    EXPECT_AFTER(450 + 4 * 250, "P. 1001:1011 ack 1");
}

/* Each acknowledgment answers the first copy of its segment. */
static void check_timer_adapts(const char *options)
{
    send_flight(options, 0, 1);
    peer_sends(". 1 ack 1001");
    for (int round = 0; round < 10; round++) {
        owner_writes(10);
        script_count_sent();
        for (int ms = 0; ms < 500; ms++) {
            script_wait(1);
            tcp_stack_flush(&stand.stack);
        }
        stand_discard();
        peer_sends(". 1 ack %u", script.written + 1);
    }
    CHECK(script_events(TCP_EVENT_TIMEOUTS) >= 1 && script_events(TCP_EVENT_TIMEOUTS) <= 3);
}

STAND_TEST(timeout, it_adapts_to_a_path_that_became_slower_than_itself)
{
    check_timer_adapts(PLAIN);
}

STAND_TEST(timeout, it_adapts_to_a_slower_path_by_timestamps)
{
    check_timer_adapts(WITH_ALL);
}

STAND_TEST(timeout, a_timestamp_ends_the_backoff_at_once)
{
    send_flight(WITH_ALL, 0, 1);
    EXPECT_AFTER(200, "P. 1:1001 ack 1");
    peer_sends(". 1 ack 1001");
    owner_writes(10);
    EXPECT("P. 1001:1011 ack 1");
    EXPECT_AFTER(200, "P. 1001:1011 ack 1");
}

/* Sends as much as may go, has it acknowledged in one burst, and gives the number of segments. */
static unsigned round_trip(uint32_t rtt_ms)
{
    struct tcp *tcp = script.tcp;
    uint32_t acked = tcp->send_unacked - script.our_base;

    owner_writes(400000 - tcp->sending.length);

    unsigned segments = script_count_sent();

    script_wait(rtt_ms);
    for (unsigned i = 0; i < segments; i++)
        peer_sends(". 1 ack %u", acked += 1000);
    return segments;
}

/* Leaves the connection just after a loss from a window of 40 segments. */
static void lose_at_forty(uint32_t rtt_ms)
{
    script_connect(WITH_ALL, rtt_ms);
    CHECK_EQUAL(round_trip(rtt_ms), 10);
    CHECK_EQUAL(round_trip(rtt_ms), 20);
    CHECK_EQUAL(script_count_sent(), 40);
    script_wait(rtt_ms);
    peer_sends(". 1 ack 30001 sack 31001:70001");
    peer_sends(". 1 ack 70001");
}

STAND_TEST(congestion, slow_start_doubles_and_a_loss_leaves_seven_tenths)
{
    lose_at_forty(1);
    CHECK_EQUAL(round_trip(1), 28);
}

STAND_TEST(congestion, a_window_that_is_not_used_does_not_grow)
{
    script_connect(PLAIN, 0);
    for (int i = 0; i < 20; i++) {
        owner_writes(2000);
        script_count_sent();
        peer_sends(". 1 ack %u", script.written + 1);
    }
    CHECK_EQUAL(script.tcp->congestion_window, 10000);
}

/* RFC 9438 section 4.2: K is the cube root of 12 / 0.4, which is 3.1 seconds. */
STAND_TEST(congestion, on_a_long_path_it_levels_off_at_the_old_peak_and_then_climbs)
{
    unsigned windows[22];

    lose_at_forty(300);
    for (size_t i = 0; i < COUNT_OF(windows); i++)
        windows[i] = round_trip(300);
    CHECK(windows[4] >= 35 && windows[4] <= 38);
    CHECK(windows[9] >= 39 && windows[12] <= 40);
    CHECK(windows[21] >= 48 && windows[21] <= 55);
}

STAND_TEST(congestion, on_a_short_path_it_grows_as_reno_would)
{
    lose_at_forty(1);
    for (int i = 0; i < 20; i++)
        round_trip(1);
    CHECK_EQUAL(round_trip(1), 38);
}

STAND_TEST(congestion, after_a_pause_it_starts_again_and_does_not_leap_to_its_old_size)
{
    lose_at_forty(1);
    for (int i = 0; i < 60; i++)
        round_trip(1);
    CHECK(script.tcp->congestion_window > 55000);
    script_wait(1000);
    CHECK_EQUAL(round_trip(1), 10);
    CHECK_EQUAL(round_trip(1), 20);
    CHECK_EQUAL(round_trip(1), 28);
}
