/* The rows of docs/overload.md. In each, polite clients get every answer whole and within a stated
 * time, a counter shows that the guard was reached, and afterward everything is back. */
#include "harness.h"
#include "policy/oversight.h"
#include "sim/siege.h"

#define PROMPTLY (100 * MILLISECOND)
#define GRACE    (2 * SECOND)

#define SMALL_TABLE "connections: 64, clients: 4096, buffers: 16384,"
#define FEW_BUFFERS "connections: 4096, clients: 4096, buffers: 4096,"

#define GET(antic)     PEST_HEAD("GET", antic, "\r\n")
#define ENDLESS_UPLOAD PEST_HEAD("PUT", 1, "Content-Length: 1000000000\r\n\r\n")

static const struct habits polite = {
    .connections = 3,
    .requests = 2,
    .most_body_bytes = 20000,
    .most_padding_bytes = 3000,
};

static struct sim *start(struct scenario scenario)
{
    scenario.seed = sim_seeds();
    scenario.has_own_limits = true;
    scenario.limits = scenario.limits ? scenario.limits : FEW_BUFFERS;
    if (!scenario.habits.connections)
        scenario.habits = polite;

    struct sim *sim = sim_start(&scenario);

    sim_run(sim);
    return sim;
}

static struct sim *besiege(struct scenario scenario, const struct siege *siege, nanos head_start)
{
    struct sim *sim = start(scenario);

    siege_begin(sim, siege);
    sim_pass(sim, head_start);
    return sim;
}

/* Polite clients come again and again. Each visit is all of their requests, on new connections. */
static void check_served(struct sim *sim, nanos duration, nanos most_per_visit)
{
    nanos slowest = 0;

    for (nanos end = sim->now + duration; sim->now < end && !sim->outcome.failures;) {
        nanos began = sim->now;

        sim_run(sim);
        slowest = MAX(slowest, sim->now - began);
        sim_pass(sim, duration / 40);
    }
    CHECK_EQUAL(MAX(slowest, most_per_visit) / MILLISECOND, most_per_visit / MILLISECOND);
    CHECK_EQUAL(sim->outcome.answers[LANE_QUARANTINE], 0);
}

static void finish(struct sim *sim)
{
    CHECK(sim->outcome.most_held <= first_worker(sim)->net.buffers.share);
    siege_end(sim);
    sim_end(sim);
}

static uint64_t connections(const struct sim *sim)
{
    return dataplane_total(sim->rig->gateway, &first_worker(sim)->proxy.stack.accepted_owned);
}

static struct policy_figures accounting(const struct sim *sim)
{
    return policy_figures(sim->rig->gateway->policy);
}

TEST(overload, a_flood_of_syns_takes_no_slot)
{
    const struct siege siege = {.flood = flood_syn, .flood_per_ms = 100};
    struct sim *sim = besiege((struct scenario){.limits = SMALL_TABLE}, &siege, 0);

    check_served(sim, 300 * MILLISECOND, PROMPTLY);
    CHECK(tcp_events(sim, TCP_EVENT_SYN_COOKIES) > 25000);
    CHECK(first_worker(sim)->proxy.stack.slots_touched < 64);
    finish(sim);
}

/* Its clients connect before the device's queue has filled. */
static void outsend_the_link(void (*flood)(struct sim *sim), enum drop drop)
{
    const struct siege siege = {.flood = flood, .flood_per_ms = 60};
    struct scenario scenario = {.faults.most_frames_per_ms = 30, .habits = polite};

    scenario.habits.requests = 10;

    struct sim *sim = besiege(scenario, &siege, 0);
    nanos began = sim->now;

    sim_run(sim);
    CHECK(sim->now - began < 2 * SECOND);
    CHECK(drops(sim, drop) > 1000);
    CHECK_EQUAL(drops(sim, DROP_TRANSMIT_FULL), 0);
    finish(sim);
}

TEST(overload, more_syns_than_the_link_can_answer_leave_half_of_it_to_connections)
{
    outsend_the_link(flood_syn, DROP_SYN_SHED);
}

TEST(overload, a_flood_of_neighbours_takes_no_entry_and_half_of_the_link)
{
    outsend_the_link(flood_neighbour, DROP_REPLY_RATE);
}

TEST(overload, stray_acks_draw_few_resets)
{
    const struct siege siege = {.flood = flood_ack, .flood_per_ms = 100};
    struct sim *sim = besiege((struct scenario){.limits = SMALL_TABLE}, &siege, 0);

    check_served(sim, 300 * MILLISECOND, PROMPTLY);
    CHECK(drops(sim, DROP_NO_CONNECTION) > 25000);
    CHECK(counter_read(&first_worker(sim)->frames_out) < drops(sim, DROP_NO_CONNECTION) / 4);
    finish(sim);
}

TEST(overload, blind_resets_end_no_connection)
{
    const struct siege siege = {.flood = flood_reset, .flood_per_ms = 100};
    struct sim *sim = besiege((struct scenario){0}, &siege, 0);

    check_served(sim, 300 * MILLISECOND, PROMPTLY);
    CHECK(drops(sim, DROP_INEXACT_RESET) > 1000);
    CHECK_EQUAL(proxy_events(sim, PROXY_EVENT_CLIENT_ABORTS), 0);
    finish(sim);
}

/* Twice as many pests as places, each from an address of its own. */
static void fill_the_table(struct siege siege, nanos head_start)
{
    siege.pests = 128;

    struct sim *sim = besiege((struct scenario){.limits = SMALL_TABLE}, &siege, head_start);

    CHECK_EQUAL(connections(sim), 64);
    check_served(sim, 8 * SECOND, PROMPTLY);
    CHECK(proxy_events(sim, PROXY_EVENT_CLIENTS_EVICTED) > 10);
    finish(sim);
}

TEST(overload, heads_that_trickle_give_way)
{
    fill_the_table((struct siege){.opening = "GET /", .drip = "x", .beat_ms = 100}, SECOND);
}

TEST(overload, bodies_that_trickle_give_way)
{
    fill_the_table((struct siege){.opening = ENDLESS_UPLOAD, .drip = "x", .beat_ms = 30000},
                   GRACE + SECOND);
}

TEST(overload, reads_that_trickle_give_way)
{
    fill_the_table((struct siege){.opening = GET(2), .reads = 10000, .beat_ms = 30000},
                   GRACE + SECOND);
}

TEST(overload, a_fast_start_buys_no_time_to_trickle)
{
    const struct siege siege = {
        .pests = 64, .opening = ENDLESS_UPLOAD, .padding = 100000, .drip = "x", .beat_ms = 100};
    struct scenario scenario = {.limits = SMALL_TABLE};
    struct sim *sim = besiege(scenario, &siege, GRACE + SECOND);

    CHECK_EQUAL(connections(sim), 64);
    check_served(sim, SECOND, PROMPTLY);
    CHECK(proxy_events(sim, PROXY_EVENT_CLIENTS_EVICTED) > 0);
    finish(sim);
}

TEST(overload, slow_clients_are_left_alone_while_nobody_needs_their_place)
{
    const struct siege siege = {.pests = 4, .opening = ENDLESS_UPLOAD, .drip = "x", .beat_ms = 500};
    struct scenario scenario = {
        .limits = SMALL_TABLE, .main = "max_concurrent: 8,", .habits = polite};

    scenario.habits.connections = 20;

    struct sim *sim = besiege(scenario, &siege, GRACE + SECOND);

    check_served(sim, SECOND, 3 * PROMPTLY);
    CHECK(proxy_events(sim, PROXY_EVENT_POOL_QUEUED) > 10);
    CHECK_EQUAL(proxy_events(sim, PROXY_EVENT_SEATS_RECLAIMED), 0);
    CHECK_EQUAL(proxy_events(sim, PROXY_EVENT_CLIENTS_EVICTED), 0);
    finish(sim);
}

TEST(overload, a_client_that_keeps_the_least_rate_keeps_its_seat)
{
    const struct siege siege = {
        .pests = 4, .opening = ENDLESS_UPLOAD, .drip = "0123456789", .drips = 11, .beat_ms = 100};
    struct scenario scenario = {.limits = SMALL_TABLE "min_rate: 1KB,",
                                .main = "max_concurrent: 2,"};
    struct sim *sim = besiege(scenario, &siege, 10 * SECOND);

    CHECK_EQUAL(gate_crowd(&sim->rig->gateway->boards[LANE_MAIN]).waiting, 2);
    CHECK_EQUAL(proxy_events(sim, PROXY_EVENT_SEATS_RECLAIMED), 0);
    finish(sim);
}

/* The pests are one client, with more requests in the queue than there are seats. */
static void take_every_seat(struct siege siege)
{
    struct scenario scenario = {.workers = 4, .main = "max_concurrent: 8,", .habits = polite};

    siege.pests = 32;
    siege.addresses = 1;
    scenario.limits = "connections: 4096, clients: 4096, buffers: 16384,";
    scenario.habits.requests = 1;

    struct sim *sim = besiege(scenario, &siege, PROMPTLY);

    CHECK_EQUAL(gate_crowd(&sim->rig->gateway->boards[LANE_MAIN]).seated, 8);
    check_served(sim, 10 * SECOND, 2 * GRACE);
    CHECK(proxy_events(sim, PROXY_EVENT_SEATS_RECLAIMED) > 10);
    CHECK_EQUAL(sim->outcome.most_active, 8);
    finish(sim);
}

TEST(overload, bodies_that_trickle_give_up_their_seats)
{
    take_every_seat((struct siege){.opening = ENDLESS_UPLOAD, .drip = "x", .beat_ms = 100});
}

TEST(overload, reads_that_trickle_give_up_their_seats)
{
    take_every_seat((struct siege){.opening = GET(2), .reads = 1500, .beat_ms = 1000});
}

TEST(overload, one_address_is_held_to_its_cap)
{
    const struct siege siege = {.pests = 200, .addresses = 1, .opening = GET(3), .beat_ms = 200};
    struct scenario scenario = {.workers = 2, .limits = SMALL_TABLE "connections_per_address: 20,"};
    struct sim *sim = besiege(scenario, &siege, PROMPTLY);

    CHECK_EQUAL(connections(sim), 20);
    check_served(sim, SECOND, PROMPTLY);
    CHECK(drops(sim, DROP_ADDRESS_FULL) > 500);
    CHECK_EQUAL(proxy_events(sim, PROXY_EVENT_CLIENTS_EVICTED), 0);
    finish(sim);
}

TEST(overload, by_default_one_address_gets_half_of_a_large_table)
{
    const struct siege siege = {.pests = 1600, .addresses = 1, .opening = "", .beat_ms = 5000};
    struct scenario scenario = {.limits = "connections: 3000, clients: 4096, buffers: 4096,"};
    struct sim *sim = besiege(scenario, &siege, PROMPTLY);

    CHECK_EQUAL(connections(sim), 1500);
    finish(sim);
}

TEST(overload, a_trusted_proxy_has_no_cap)
{
    const struct siege siege = {.pests = 50, .addresses = 1, .opening = GET(3), .beat_ms = 200};
    struct scenario scenario = {.limits = SMALL_TABLE "connections_per_address: 20,",
                                .policy = "clients: {trusted_proxies: [198.18.4.0/22]}\n"};
    struct sim *sim = besiege(scenario, &siege, PROMPTLY);

    CHECK_EQUAL(connections(sim), 50);
    finish(sim);
}

/* Its requests wait for a server, so it is neither idle nor slow. It retries at once, and the
 * polite clients pause on their connections. */
TEST(overload, one_address_with_every_connection_busy_gives_way_and_takes_nothing_back)
{
    const struct siege siege = {.pests = 100, .addresses = 1, .opening = GET(3), .beat_ms = 20};
    struct scenario scenario = {.limits = SMALL_TABLE, .habits = polite};

    scenario.habits.think_ms = 200;

    struct sim *sim = besiege(scenario, &siege, PROMPTLY);

    CHECK_EQUAL(connections(sim), 64);
    check_served(sim, 2 * SECOND, 3 * PROMPTLY);
    CHECK(proxy_events(sim, PROXY_EVENT_CLIENTS_EVICTED) > 10);
    CHECK(drops(sim, DROP_CONNECTIONS_FULL) > 1000);
    finish(sim);
}

/* Closed connections then fill most slots, in long runs. */
TEST(overload, a_churn_of_connections_does_not_hide_those_that_could_give_way)
{
    const struct siege siege = {.pests = 20, .opening = "G", .beat_ms = 20, .comes_afresh = true};
    struct sim *sim = besiege((struct scenario){.limits = SMALL_TABLE}, &siege, SECOND);

    check_served(sim, 3 * SECOND, PROMPTLY);
    CHECK(tcp_events(sim, TCP_EVENT_RECYCLED) > 1000);
    CHECK_EQUAL(drops(sim, DROP_CONNECTIONS_FULL), 0);
    finish(sim);
}

static struct sim *pin_buffers(const struct siege *siege, nanos head_start)
{
    struct scenario scenario = {.limits = "connections: 8192, clients: 8192, buffers: 4096,"};

    scenario.workers = 4;

    struct sim *sim = besiege(scenario, siege, head_start);

    CHECK(sim->outcome.most_held >= first_worker(sim)->net.buffers.share * 3 / 4);
    check_served(sim, 3 * SECOND, SECOND);
    return sim;
}

static void evict_hoarders(const struct siege *siege, nanos head_start)
{
    struct sim *sim = pin_buffers(siege, head_start);

    CHECK(proxy_events(sim, PROXY_EVENT_HOARDERS_EVICTED) > 10);
    finish(sim);
}

TEST(overload, one_byte_on_each_of_many_connections_cannot_pin_every_buffer)
{
    evict_hoarders(&(struct siege){.pests = 5000, .opening = "G", .beat_ms = 3000}, PROMPTLY);
}

TEST(overload, long_heads_that_never_end_cannot_pin_every_buffer)
{
    evict_hoarders(
        &(struct siege){
            .pests = 200, .opening = "GET /", .padding = 40000, .drip = "x", .beat_ms = 1000},
        SECOND);
}

TEST(overload, reads_that_trickle_cannot_pin_every_buffer)
{
    evict_hoarders(&(struct siege){.pests = 200, .opening = GET(2), .reads = 1500, .beat_ms = 500},
                   SECOND);
}

TEST(overload, one_byte_segments_share_a_buffer)
{
    const struct siege siege = {.pests = 20, .opening = "GET /", .drip = "x", .beat_ms = 1};
    struct sim *sim = besiege((struct scenario){0}, &siege, SECOND);

    CHECK(counter_read(&first_worker(sim)->frames_in) > 15000);
    CHECK_EQUAL(counter_read(&first_worker(sim)->net.buffers.held), siege.pests);
    check_served(sim, PROMPTLY, PROMPTLY);
    finish(sim);
}

/* Their requests keep them from ever looking stalled. */
TEST(overload, bytes_out_of_order_cannot_pin_every_buffer)
{
    const struct siege siege = {.pests = 300,
                                .opening = "",
                                .drip = GET(1),
                                .reads = SIZE_MAX,
                                .scatters = 20,
                                .beat_ms = 1000};
    struct sim *sim = pin_buffers(&siege, 1500 * MILLISECOND);

    CHECK(drops(sim, DROP_REORDER_FULL) > 100);
    CHECK(tcp_events(sim, TCP_EVENT_REORDERED_SHED) > 10);
    CHECK_EQUAL(proxy_events(sim, PROXY_EVENT_HOARDERS_EVICTED), 0);
    finish(sim);
}

TEST(overload, an_endless_pipeline_has_one_request_at_a_server)
{
    const struct siege siege = {
        .pests = 8, .opening = "", .drip = GET(1), .drips = 1000, .reads = SIZE_MAX, .beat_ms = 10};
    struct sim *sim = besiege((struct scenario){0}, &siege, PROMPTLY);

    check_served(sim, SECOND, PROMPTLY);
    CHECK(sim->outcome.most_active <= siege.pests + polite.connections);
    CHECK(sim->outcome.most_held < 100 * siege.pests + 50);
    finish(sim);
}

#define REJECTING(most)                                                                            \
    "clients: {identify_by: ['header:X-Tenant', address], profiles: a}\n"                          \
    "profiles: {a: {window: 10s, rules: [{when: requests > " #most ", then: reject}]}}\n"

TEST(overload, pipelines_whose_refusals_are_barely_read_give_way)
{
    const struct siege siege = {
        .pests = 16, .opening = "", .drip = GET(1), .drips = 1000, .reads = 1500, .beat_ms = 500};
    struct scenario scenario = {.limits = "connections: 16, clients: 4096, buffers: 4096,",
                                .policy = REJECTING(100)};
    struct sim *sim = besiege(scenario, &siege, 2 * GRACE + SECOND);

    CHECK_EQUAL(connections(sim), 16);
    check_served(sim, PROMPTLY, PROMPTLY);
    CHECK(proxy_events(sim, PROXY_EVENT_CLIENTS_EVICTED) > 0);
    finish(sim);
}

static const struct siege new_names = {
    .pests = 8,
    .opening = "",
    .drip = PEST_HEAD("GET", 1, "X-Tenant: %u\r\n\r\n"),
    .drips = 3,
    .reads = SIZE_MAX,
    .beat_ms = 10,
};

/* The polite clients have come from both of their addresses before. */
static struct sim *start_with_known_clients(const char *limits)
{
    struct scenario scenario = {.limits = limits, .policy = REJECTING(500), .habits = polite};

    scenario.habits.one_address = true;
    return start(scenario);
}

TEST(overload, a_new_name_on_every_request_gets_one_allowance_once_the_table_is_full)
{
    struct sim *sim = start_with_known_clients("connections: 64, clients: 500, buffers: 4096,");

    siege_begin(sim, &new_names);
    check_served(sim, 2 * SECOND, PROMPTLY);
    CHECK(sim->next_name > 4000);
    CHECK(proxy_events(sim, PROXY_EVENT_OVER_LIMIT) > sim->next_name - 1200);
    CHECK(accounting(sim).book_full > 1000);
    CHECK_EQUAL(accounting(sim).accounts, 500);
    siege_end(sim);
    sim_wait(sim, MINUTE);
    CHECK_EQUAL(accounting(sim).accounts, 0);
    finish(sim);
}

/* For three windows, in which the polite client sends more than its limit for one. */
TEST(overload, a_stalled_control_core_stops_no_request_and_lifts_no_limit)
{
    const struct siege siege = {
        .pests = 1, .opening = "", .drip = GET(1), .drips = 20, .reads = SIZE_MAX, .beat_ms = 100};
    struct sim *sim = start_with_known_clients(SMALL_TABLE);
    uint64_t merges = accounting(sim).merges;

    sim->is_control_stalled = true;
    siege_begin(sim, &siege);
    for (int i = 0; i < 3; i++)
        check_served(sim, 10 * SECOND, PROMPTLY);
    CHECK(sim->outcome.answers[LANE_MAIN] > 500);
    CHECK(proxy_events(sim, PROXY_EVENT_OVER_LIMIT) > 3500);
    CHECK_EQUAL(accounting(sim).merges, merges);
    sim->is_control_stalled = false;
    check_served(sim, SECOND, PROMPTLY);
    CHECK(accounting(sim).longest_merge_lag >= 29 * SECOND);
    finish(sim);
}

/* Connections cannot empty the pool, so this takes it from under them. */
TEST(overload, an_empty_pool_loses_frames_and_nothing_else)
{
    const struct siege siege = {
        .pests = 16, .opening = "", .drip = GET(1), .drips = 5, .reads = SIZE_MAX, .beat_ms = 10};
    static void *taken[32768];
    struct sim *sim = besiege((struct scenario){0}, &siege, PROMPTLY);
    struct rte_mempool *pool = first_worker(sim)->net.buffers.pool;
    unsigned count = 0;

    for (int ms = 0; ms < 500; ms++) {
        while (count < COUNT_OF(taken) && rte_mempool_get(pool, &taken[count]) == 0)
            count++;
        sim_pass(sim, MILLISECOND);
    }
    rte_mempool_put_bulk(pool, taken, count);
    CHECK(drops(sim, DROP_NO_BUFFER) > 0);
    check_served(sim, SECOND, PROMPTLY);
    finish(sim);
}

static struct sim *start_with_ports(uint32_t ports)
{
    struct sim *sim = start((struct scenario){0});

    sim_wait(sim, 2 * MINUTE);
    sim->rig->gateway->workers[0]->proxy.stack.port_count = ports;
    return sim;
}

TEST(overload, bodies_that_trickle_give_up_their_source_ports)
{
    const struct siege siege = {
        .pests = 60, .opening = ENDLESS_UPLOAD, .drip = "x", .beat_ms = 30000};
    struct sim *sim = start_with_ports(20);

    siege_begin(sim, &siege);
    sim_pass(sim, GRACE + SECOND);
    check_served(sim, 2 * SECOND, PROMPTLY);
    CHECK(tcp_events(sim, TCP_EVENT_NO_SOURCE_PORT) > 0);
    CHECK(proxy_events(sim, PROXY_EVENT_PORTS_RECLAIMED) > 0);
    finish(sim);
}

/* The far side's stack is the same code, and has the slots for it. */
TEST(overload, a_long_run_of_ports_in_use_is_leapt_over)
{
    struct sim *sim = start((struct scenario){0});
    struct tcp *held[601];

    sim->rig->stack.port_count = 1000;
    for (size_t i = 0; i < COUNT_OF(held); i++) {
        if (i == COUNT_OF(held) - 1)
            sim->rig->stack.next_port -= i;
        held[i] = rig_connect(sim->rig, FIRST_PEST_ADDRESS, false);
        CHECK(held[i]);
    }
    for (size_t i = 0; i < COUNT_OF(held) && held[i]; i++)
        tcp_abort(&sim->rig->stack, held[i]);
    finish(sim);
}

TEST(overload, requests_that_hang_a_server_get_504_and_hold_up_nobody)
{
    const struct siege siege = {
        .pests = 50, .opening = "", .drip = GET(3), .reads = SIZE_MAX, .beat_ms = 500};
    struct sim *sim = besiege((struct scenario){.main = "timeout: 500ms,"}, &siege, 0);

    check_served(sim, 3 * SECOND, PROMPTLY);
    CHECK(proxy_events(sim, PROXY_EVENT_SERVER_TIMEOUTS) > 150);
    finish(sim);
}

TEST(overload, requests_that_make_servers_reset_get_502_and_take_no_pool_down)
{
    const struct siege siege = {
        .pests = 20, .opening = "", .drip = GET(4), .reads = SIZE_MAX, .beat_ms = 20};
    struct sim *sim = besiege((struct scenario){0}, &siege, 0);

    check_served(sim, SECOND, PROMPTLY);
    CHECK(proxy_events(sim, PROXY_EVENT_BROKEN_ANSWERS) > 500);
    finish(sim);
}
