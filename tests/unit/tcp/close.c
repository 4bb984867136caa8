/* Every order of closing, and what becomes of the slot. */
#include "script.h"

static void check_lingers(uint32_t delay_ms)
{
    script_wait(delay_ms - 1);
    CHECK_EQUAL(script_slots(), 1);
    script_wait(1);
    CHECK_EQUAL(script_slots(), 0);
}

static void close_first(void)
{
    tcp_close(&stand.stack, script.tcp);
    EXPECT("F. 1 ack 1");
    peer_sends("F. 1 ack 2");
    EXPECT(". 2 ack 2");
}

static void accept_from(uint16_t port)
{
    script_client("192.0.2.7", "192.0.2.1");
    script.peer_port = port;
    script_accept(PLAIN);
}

STAND_TEST(close, after_our_fin_the_peer_may_go_on_sending)
{
    script_connect(PLAIN, 0);
    tcp_shutdown(&stand.stack, script.tcp);
    EXPECT("F. 1 ack 1");
    peer_sends(". 1:101 ack 2");
    CHECK_EQUAL(script.tcp->state, TCP_STATE_FIN_WAIT_2);
    peer_sends("F. 101 ack 2");
    EXPECT(". 2 ack 102");
    CHECK(owner_is_woken() && script.tcp->peer_closed && !script.tcp->failed);
    CHECK_EQUAL(owner_reads(), 100);
    tcp_close(&stand.stack, script.tcp);
    check_lingers(60000);
    EXPECT("");
}

STAND_TEST(close, after_the_peers_fin_we_may_go_on_sending)
{
    script_connect(PLAIN, 0);
    peer_sends("F. 1 ack 1");
    EXPECT(". 1 ack 2");
    CHECK(owner_is_woken() && script.tcp->state == TCP_STATE_CLOSE_WAIT);
    peer_sends(". 2:12 ack 1");
    CHECK_DROPS("beyond_window");
    owner_writes(100);
    tcp_close(&stand.stack, script.tcp);
    EXPECT("FP. 1:101 ack 2");
    CHECK(tcp_stack_is_delivering(&stand.stack));
    peer_sends(". 2 ack 101");
    CHECK(!tcp_stack_is_delivering(&stand.stack));
    EXPECT_AFTER(200, "F. 101 ack 2");
    peer_sends(". 2 ack 102");
    CHECK_EQUAL(script_slots(), 0);
}

STAND_TEST(close, fins_may_cross)
{
    script_connect(PLAIN, 0);
    tcp_close(&stand.stack, script.tcp);
    EXPECT("F. 1 ack 1");
    peer_sends("F. 1 ack 1");
    EXPECT(". 2 ack 2");
    CHECK_EQUAL(script.tcp->state, TCP_STATE_CLOSING);
    peer_sends(". 2 ack 2");
    check_lingers(60000);
    EXPECT("");
}

STAND_TEST(close, time_wait_answers_a_repeated_fin_and_outlasts_a_reset)
{
    script_connect(PLAIN, 0);
    close_first();
    peer_sends("R 2");
    peer_sends("F. 1 ack 2");
    EXPECT(". 2 ack 2");
    CHECK_DROPS("old_segment 2");
    check_lingers(60000);
}

STAND_TEST(close, time_wait_gives_way_to_a_new_syn_but_not_to_its_own)
{
    accept_from(40000);
    close_first();
    peer_sends("S 0");
    EXPECT(". 2 ack 2");
    CHECK_DROPS("unexpected_syn");
    script.peer_base += 100000;
    script_accept(PLAIN);
    CHECK_EQUAL(script_slots(), 1);
}

STAND_TEST(close, what_arrives_after_it_is_acknowledged_and_thrown_away)
{
    script_connect(PLAIN, 0);
    peer_streams(1, 1001);
    tcp_close(&stand.stack, script.tcp);
    peer_streams(1001, 3001);
    EXPECT("F. 1 ack 3001");
    CHECK(!tcp_next_ready(&stand.stack));
    CHECK_EQUAL(counter_read(&stand.net.buffers.held), 0);
}

STAND_TEST(close, a_peer_that_never_finishes_is_reset_a_minute_after_its_last_progress)
{
    script_connect(PLAIN, 0);
    tcp_close(&stand.stack, script.tcp);
    EXPECT("F. 1 ack 1");
    script_wait(500);
    peer_sends(". 1 ack 2");
    EXPECT_AFTER(60000, "R. 2 ack 1");
    CHECK_EQUAL(script_slots(), 0);
}

STAND_TEST(close, an_abort_resets_and_frees_everything)
{
    script_connect(PLAIN, 0);
    peer_streams(1, 11);
    peer_streams(21, 31);
    EXPECT(". 1 ack 11");
    owner_writes(3000);
    tcp_abort(&stand.stack, script.tcp);
    EXPECT("R. 1 ack 11");
    CHECK(!tcp_next_ready(&stand.stack));
    CHECK_EQUAL(script_slots() + counter_read(&stand.net.buffers.held), 0);
    CHECK_EQUAL(script_silence(), -1);
}

STAND_TEST(close, a_reset_after_the_fin_leaves_the_stream_whole)
{
    script_connect(PLAIN, 0);
    peer_sends("F. 1:11 ack 1");
    peer_sends("R 12");
    CHECK(script.tcp->failed && !script.tcp->was_cut);
    CHECK_EQUAL(owner_reads(), 10);
    tcp_close(&stand.stack, script.tcp);
    EXPECT("");
    CHECK_EQUAL(script_slots(), 0);
}

STAND_TEST(close, a_stack_that_stops_resets_all_but_those_whose_answer_is_delivered)
{
    accept_from(1);
    tcp_close(&stand.stack, script.tcp);
    EXPECT("F. 1 ack 1");
    accept_from(2);
    CHECK(tcp_stack_reset_some(&stand.stack));
    EXPECT("R. 1 ack 1");
}

STAND_TEST(slots, time_wait_is_cut_short_rather_than_take_more_than_the_usual)
{
    for (uint16_t port = 1; port <= 10; port++) {
        accept_from(port);
        close_first();
    }
    CHECK_EQUAL(script_slots(), STAND_USUAL_SLOTS);
    CHECK_EQUAL(script_events(TCP_EVENT_RECYCLED), 10 - STAND_USUAL_SLOTS);
    CHECK_EQUAL(counter_read(&stand.stack.accepted_owned), 0);
}

STAND_TEST(slots, when_all_are_taken_only_an_orphan_gives_way)
{
    for (uint16_t port = 1; port <= STAND_MOST_SLOTS; port++)
        accept_from(port);
    script.peer_port++;
    peer_sends("S 0");
    EXPECT("S. 0 ack 1");
    peer_sends(". 1 ack 1");
    EXPECT("R 1");
    CHECK_DROPS("connections_full");
    CHECK_EQUAL(script_events(TCP_EVENT_NO_SLOT), 1);

    tcp_close(&stand.stack, script.tcp);
    peer_sends(". 1 ack 1");
    CHECK_HOLDS(script_sent(), "R. ");
    CHECK_EQUAL(bytes_get(&script.last.bytes, 2, 2), STAND_MOST_SLOTS);
    CHECK_EQUAL(script_events(TCP_EVENT_ACCEPTED), STAND_MOST_SLOTS + 1);
}

STAND_TEST(deadline, the_latest_one_wakes_the_owner_once)
{
    script_connect(PLAIN, 0);
    tcp_set_deadline(&stand.stack, script.tcp, 100);
    tcp_set_deadline(&stand.stack, script.tcp, 5000);
    script_wait(4999);
    CHECK(!owner_is_woken());
    script_wait(1);
    CHECK(owner_is_woken() && tcp_take_deadline(script.tcp));
    CHECK(!tcp_take_deadline(script.tcp));

    tcp_set_deadline(&stand.stack, script.tcp, 100);
    tcp_clear_deadline(script.tcp);
    script_wait(200);
    CHECK(!owner_is_woken());
}

STAND_TEST(close, an_orphan_gives_its_buffers_up_after_its_grace_however_it_trickles)
{
    script_connect(PLAIN, 0);
    owner_writes(1000);
    tcp_close(&stand.stack, script.tcp);
    EXPECT("FP. 1:1001 ack 1");
    script_wait(99);
    CHECK(!tcp_stack_evict_orphan(&stand.stack, 100));
    peer_sends(". 1 ack 2");
    script_wait(1);
    CHECK(tcp_stack_evict_orphan(&stand.stack, 100));
    EXPECT("R. 1002 ack 1");
    CHECK_EQUAL(script_slots() + counter_read(&stand.net.buffers.held), 0);
}
