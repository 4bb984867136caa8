/* Deadlines reach the wheel only when the clock ticks, and none may be lost on the way. */
#include "script.h"

#define CROWD (2 * TCP_MOST_UNFILED + 100)

/* Nothing is flushed, so it sends no SYN and has no deadline but the owner's. */
static struct tcp *open_from(uint16_t port)
{
    const struct config_server *server = stand.config->services[0].pools[LANE_MAIN].servers;
    struct path path = topology_path_to_server(&stand.topology, server);
    struct tcp *tcp = tcp_open(
        &stand.stack, &(struct flow){server->endpoint.address, server->source, 80, port}, &path, 0);

    REQUIRE(tcp);
    return tcp;
}

static struct tcp *due_after(uint32_t delay_ms)
{
    script_wait(delay_ms);

    struct tcp *tcp = tcp_next_ready(&stand.stack);

    CHECK(!tcp || tcp_take_deadline(tcp));
    return tcp;
}

STAND_TEST(timers, more_deadlines_in_one_tick_than_can_be_noted_all_pass_on_time)
{
    struct tcp_stack_setup setup = stand.stack.setup;

    setup.usual_slots = setup.most_slots = CROWD;
    tcp_stack_uninit(&stand.stack);
    REQUIRE(tcp_stack_init(&stand.stack, &setup));
    for (unsigned delay_ms = 1; delay_ms <= CROWD; delay_ms++)
        tcp_set_deadline(&stand.stack, open_from(delay_ms), delay_ms);
    for (unsigned delay_ms = 1; delay_ms <= CROWD; delay_ms++) {
        struct tcp *tcp = due_after(1);

        REQUIRE(tcp && tcp->flow.local_port == delay_ms);
    }
}

STAND_TEST(timers, the_last_deadline_that_was_set_counts_within_a_tick_and_across_ticks)
{
    struct tcp *tcp = open_from(1);

    tcp_set_deadline(&stand.stack, tcp, 5);
    tcp_set_deadline(&stand.stack, tcp, 500);
    CHECK(!due_after(100));
    tcp_set_deadline(&stand.stack, tcp, 10);
    CHECK(!due_after(0) && !due_after(9));
    CHECK(due_after(1) == tcp);
    tcp_set_deadline(&stand.stack, tcp, 10);
    tcp_clear_deadline(tcp);
    CHECK(!due_after(1000));
    tcp_set_deadline(&stand.stack, tcp, 10);
    CHECK(due_after(1000) == tcp);
}

STAND_TEST(timers, a_slot_that_is_freed_within_the_tick_leaves_no_timer_behind)
{
    struct tcp *tcp = open_from(1);

    tcp_set_deadline(&stand.stack, tcp, 5);
    tcp_abort(&stand.stack, tcp);
    CHECK(!due_after(1));
    CHECK(!list_is_linked(&tcp->timer.link));
}

STAND_TEST(timers, a_slot_that_is_used_again_within_the_tick_has_only_its_new_deadline)
{
    struct tcp *first = open_from(1);

    tcp_set_deadline(&stand.stack, first, 5);
    for (unsigned port = 2; port < CROWD; port++) {
        tcp_abort(&stand.stack, first);
        REQUIRE(open_from(port) == first);
        tcp_set_deadline(&stand.stack, first, 20);
    }
    CHECK(!due_after(19));
    CHECK(due_after(1) == first);
    CHECK(!due_after(1000));
}
