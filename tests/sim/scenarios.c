#include "dataplane/describe.h"
#include "harness.h"
#include "policy/appraisal.h"
#include "sim/sim.h"

static const struct habits mixed = {
    .connections = 24,
    .requests = 6,
    .most_body_bytes = 300000,
    .most_padding_bytes = 40000,
    .pipeline = 3,
};

static const struct faults dreadful = {
    .delay_ms = 15,
    .lost = 5,
    .reordered = 5,
    .duplicated = 5,
    .corrupted = 1,
};

static uint64_t handed_off(const struct sim *sim)
{
    return dataplane_total(sim->rig->gateway, &first_worker(sim)->frames_handed_off);
}

/* Plays the scenario with each seed. Every byte is verified on the way; `check` then sees that the
 * run met what it was meant to meet. */
static void play(struct scenario scenario, void (*check)(struct sim *sim))
{
    for (scenario.seed = 1; scenario.seed <= sim_seeds(); scenario.seed++) {
        struct sim *sim = sim_start(&scenario);

        sim_run(sim);
        check(sim);
        sim_end(sim);
    }
}

static void check_all_answered(struct sim *sim)
{
    const struct habits *habits = &sim->scenario.habits;
    unsigned requests = habits->connections * habits->requests;

    CHECK_EQUAL(sim->outcome.answers[LANE_MAIN], requests);

    /* No duplicate, however late, made a request twice. */
    CHECK_EQUAL(
        dataplane_total(sim->rig->gateway, &first_worker(sim)->proxy.verdicts[VERDICT_MAIN]),
        requests);
}

static void check_nothing_resent(struct sim *sim)
{
    check_all_answered(sim);
    CHECK_EQUAL(tcp_events(sim, TCP_EVENT_RETRANSMITS), 0);
    CHECK(tcp_events(sim, TCP_EVENT_CONNECTED) < sim->outcome.answers[LANE_MAIN] / 2);
}

TEST(sim, a_faultless_network_needs_no_retransmission_and_reuses_servers)
{
    play((struct scenario){.habits = mixed}, check_nothing_resent);
}

static void check_fast_repair(struct sim *sim)
{
    check_all_answered(sim);
    CHECK(tcp_events(sim, TCP_EVENT_FAST_RECOVERIES) > 2 * tcp_events(sim, TCP_EVENT_TIMEOUTS));
}

TEST(sim, losses_are_mostly_repaired_without_a_timeout)
{
    play((struct scenario){.faults = {.delay_ms = 10, .lost = 3}, .habits = mixed},
         check_fast_repair);
}

static void check_disorder_met(struct sim *sim)
{
    check_all_answered(sim);
    CHECK(tcp_events(sim, TCP_EVENT_OUT_OF_ORDER) > 100);
    CHECK(drops(sim, DROP_OLD_SEGMENT) > 10);
}

TEST(sim, reordered_and_duplicated_frames_change_nothing)
{
    play((struct scenario){.faults = {.reordered = 20, .duplicated = 20}, .habits = mixed},
         check_disorder_met);
}

TEST(sim, a_late_duplicate_does_not_repeat_a_short_connection)
{
    play((struct scenario){.faults = {.duplicated = 60},
                           .habits = {.connections = 200, .requests = 1}},
         check_all_answered);
}

static void check_corruption_met(struct sim *sim)
{
    check_all_answered(sim);
    CHECK(drops(sim, DROP_CHECKSUM_BAD) > 10);
}

TEST(sim, every_fault_at_once_changes_nothing)
{
    play((struct scenario){.faults = dreadful, .habits = mixed}, check_corruption_met);
}

static void check_wraps_met(struct sim *sim)
{
    check_all_answered(sim);
    CHECK(sim->outcome.wraps >= mixed.connections / 4);
}

TEST(sim, sequence_numbers_wrap_within_a_lossy_transfer)
{
    struct scenario scenario = {.faults = dreadful, .habits = mixed};

    scenario.habits.wraps_sequence = true;
    play(scenario, check_wraps_met);
}

static void check_clock_wrapped(struct sim *sim)
{
    check_all_answered(sim);
    CHECK(sim->now / MILLISECOND > UINT32_MAX);
}

TEST(sim, the_millisecond_clock_wraps_within_a_lossy_transfer)
{
    play((struct scenario){.start = (UINT32_MAX - 299) * MILLISECOND,
                           .faults = dreadful,
                           .habits = mixed},
         check_clock_wrapped);
}

static void check_all_workers_served(struct sim *sim)
{
    check_all_answered(sim);
    for (size_t i = 0; i < sim->scenario.workers; i++)
        CHECK(counter_read(&sim->rig->gateway->workers[i]->proxy.verdicts[VERDICT_MAIN]) > 0);
}

static void check_rss_sufficed(struct sim *sim)
{
    check_all_workers_served(sim);
    CHECK_EQUAL(handed_off(sim), 0);
}

static struct scenario with_workers(size_t workers)
{
    struct scenario scenario = {.workers = workers, .faults = dreadful, .habits = mixed};

    scenario.faults.corrupted = 0; /* a damaged port number goes to the wrong worker */
    scenario.habits.connections = 64;
    scenario.habits.requests = 3;
    return scenario;
}

TEST(sim, with_rss_both_sides_of_an_exchange_land_on_one_worker)
{
    play(with_workers(4), check_rss_sufficed);
}

static void check_handed_off(struct sim *sim)
{
    check_all_workers_served(sim);
    CHECK(handed_off(sim) > 1000);
}

TEST(sim, with_one_queue_frames_are_handed_to_their_worker)
{
    struct scenario scenario = with_workers(3);

    scenario.has_one_queue = true;
    play(scenario, check_handed_off);
}

static void check_windows_closed(struct sim *sim)
{
    check_all_answered(sim);
    CHECK(tcp_events(sim, TCP_EVENT_WINDOW_PROBES) > 0);
}

TEST(sim, stalled_readers_close_windows_that_reopen_despite_loss)
{
    play((struct scenario){.faults = {.lost = 4},
                           .habits = {.connections = 12,
                                      .requests = 4,
                                      .most_body_bytes = 1500000,
                                      .pause_ms = 1500}},
         check_windows_closed);
}

static void check_buffers_ran_tight(struct sim *sim)
{
    uint64_t share = first_worker(sim)->net.buffers.share;

    check_all_answered(sim);
    CHECK(sim->outcome.most_held >= share / 2 && sim->outcome.most_held <= share);
}

TEST(sim, many_stalled_readers_stay_within_the_buffers)
{
    play((struct scenario){.workers = 4,
                           .limits = "buffers: 4096,",
                           .habits = {.connections = 200,
                                      .requests = 2,
                                      .most_body_bytes = 700000,
                                      .pause_ms = 1000,
                                      .only_get = true}},
         check_buffers_ran_tight);
}

static void check_resets_met(struct sim *sim)
{
    CHECK(sim->outcome.reset > 0 && sim->outcome.finished > 0);
    CHECK(proxy_events(sim, PROXY_EVENT_CLIENT_ABORTS) > 0);
}

TEST(sim, clients_that_reset_leave_nothing_behind_and_harm_nobody)
{
    struct scenario scenario = {.faults = dreadful, .habits = mixed};

    scenario.habits.reset_percent = 50;
    play(scenario, check_resets_met);
}

static void check_retries_met(struct sim *sim)
{
    check_all_answered(sim);
    CHECK(proxy_events(sim, PROXY_EVENT_RETRIES) > 0);
}

TEST(sim, a_safe_request_survives_a_server_that_hangs_up_as_it_is_reused)
{
    play((struct scenario){.faults = {.lost = 10, .reordered = 20},
                           .habits = {.connections = 40,
                                      .requests = 40,
                                      .most_body_bytes = 4000,
                                      .pipeline = 4,
                                      .only_get = true,
                                      .servers_hang_up = true}},
         check_retries_met);
}

static void check_cap_held(struct sim *sim)
{
    CHECK_EQUAL(sim->outcome.most_active, 5);
    CHECK(proxy_events(sim, PROXY_EVENT_POOL_QUEUED) > 50);
    CHECK(sim->outcome.reset > 0 && sim->outcome.finished > 0);
}

TEST(sim, four_workers_keep_one_cap_through_losses_and_resets)
{
    struct scenario scenario = with_workers(4);

    scenario.main = "max_concurrent: 5,";
    scenario.habits.most_body_bytes = 30000;
    scenario.habits.reset_percent = 30;
    play(scenario, check_cap_held);
}

static void check_retries_kept_seats(struct sim *sim)
{
    check_retries_met(sim);
    CHECK_EQUAL(sim->outcome.most_active, 3);
}

TEST(sim, a_request_that_is_sent_again_keeps_its_seat)
{
    play((struct scenario){.main = "max_concurrent: 3,",
                           .habits = {.connections = 10,
                                      .requests = 10,
                                      .only_get = true,
                                      .servers_hang_up = true}},
         check_retries_kept_seats);
}

/* Of the one address that all connections came from. */
static double usage_of(struct sim *sim, enum rule_number number)
{
    static struct appraisal appraisal;
    struct reading reading = {0};
    struct flow flow;
    struct path path;

    sim_wait(sim, SECOND);
    rig_client_way(sim->rig, 0, false, &flow, &path);
    client_name_from_address(&reading.client, &flow.local);
    policy_appraise(sim->rig->gateway->policy, &reading, sim->now, &appraisal);
    return appraisal.profiles[0].numbers[number];
}

static void check_measured_exactly(struct sim *sim)
{
    uint64_t bytes = 0;
    uint64_t reports = 0;

    check_all_answered(sim);
    for (uint32_t id = 0; id < sim->next_id; id++) {
        struct errand errand = errand_of(sim, id);
        bool has_body = strcmp(errand.method, "HEAD") != 0;

        bytes += errand.request_bytes + (has_body ? errand.answer_bytes : 0);
        reports += has_body && errand.answer_framing == HTTP_BODY_CHUNKED && id % 2;
    }
    CHECK_EQUAL(usage_of(sim, RULE_BYTES), bytes);
    CHECK_EQUAL(usage_of(sim, RULE_DISK_OPS), reports);
    CHECK_EQUAL(usage_of(sim, RULE_CONCURRENT), 0);
}

TEST(sim, bytes_and_reports_are_measured_exactly_whatever_the_network_does)
{
    struct scenario scenario = {.workers = 2, .faults = dreadful, .habits = mixed};

    scenario.habits.one_address = true;
    play(scenario, check_measured_exactly);
}

static void check_queue_held(struct sim *sim)
{
    CHECK_EQUAL(sim->outcome.most_active, 3);
    CHECK(proxy_events(sim, PROXY_EVENT_QUEUED) > 20 &&
          proxy_events(sim, PROXY_EVENT_DELAYED) > 20);
    CHECK(sim->outcome.reset > 0 && sim->outcome.finished > 0);
    sim_wait(sim, 11 * MINUTE); /* a reset that overtook data leaves its request to time out */
    CHECK_EQUAL(usage_of(sim, RULE_CONCURRENT), 0);
}

TEST(sim, queued_and_delayed_requests_arrive_whole_or_leave_nothing_behind)
{
    play((struct scenario){.policy =
                               "clients: {profiles: [a]}\n"
                               "profiles: {a: {rules: [{when: concurrent > 3, then: queue 5m},"
                               " {when: requests > 20, then: delay 5ms}]}}\n",
                           .faults = {.reordered = 10, .duplicated = 10},
                           .habits = {.connections = 30,
                                      .requests = 4,
                                      .most_body_bytes = 200000,
                                      .most_padding_bytes = 10000,
                                      .pipeline = 2,
                                      .reset_percent = 30,
                                      .one_address = true}},
         check_queue_held);
}

static void check_idle_cost(struct sim *sim)
{
    const struct worker *worker = first_worker(sim);

    sim_wait(sim, SECOND);
    CHECK_EQUAL(counter_read(&worker->proxy.stack.accepted_owned), 1000);
    CHECK_EQUAL(rte_mempool_in_use_count(worker->net.buffers.pool), 0);
    for (size_t link = 0; link < RIG_LINKS; link++)
        wire_unpost(&sim->rig->wires[link]);
    CHECK_EQUAL(rte_mempool_in_use_count(sim->rig->wire_pool), 0);
}

TEST(sim, idle_connections_hold_no_mbuf)
{
    play((struct scenario){.habits = {.connections = 1000,
                                      .requests = 1,
                                      .most_body_bytes = 5000,
                                      .stays_open = true}},
         check_idle_cost);
}

static void check_limit_and_release(struct sim *sim)
{
    const unsigned *answers = sim->outcome.answers;

    /* Never early; late by no more than the connections that ask within one merge. */
    CHECK(answers[LANE_MAIN] >= 100 && answers[LANE_MAIN] < 100 + 16);
    CHECK_EQUAL(answers[LANE_MAIN] + answers[LANE_QUARANTINE], 16 * 20);

    unsigned on_main = answers[LANE_MAIN];

    sim->scenario.habits.connections = 4;
    sim_wait(sim, 30 * SECOND);
    sim_run(sim);
    CHECK_EQUAL(answers[LANE_MAIN], on_main);
    sim_wait(sim, 35 * SECOND);
    sim_run(sim);
    CHECK_EQUAL(answers[LANE_MAIN], on_main + 4 * 20);
}

TEST(sim, four_workers_share_one_limit_and_one_release)
{
    play((struct scenario){.workers = 4,
                           .policy = "clients: {profiles: [standard]}\n"
                                     "profiles: {standard: {window: 10s, rules: [{when: requests > "
                                     "100, then: quarantine}]}}\n",
                           .habits = {.connections = 16,
                                      .requests = 20,
                                      .think_ms = 10,
                                      .only_get = true,
                                      .one_address = true}},
         check_limit_and_release);
}

#define COUNTING(window, rules)                                                                    \
    "clients: {profiles: a}\nprofiles: {a: {window: " window ", rules: [" rules "]}}\n"

static const struct variant variants[] = {
    {"max_concurrent: 3,", COUNTING("1h", "{when: concurrent > 999, then: reject}")},
    {"max_concurrent: 6, queue: 50,", COUNTING("2h", "{when: concurrent > 8, then: queue 10m}")},
    {"max_concurrent: 5,", COUNTING("1h", "{when: concurrent > 0 or bytes > 1, then: delay 9ms}")},
    {"max_concurrent: 6,",
     COUNTING("3h", "{when: concurrent > 2, then: queue 10m}") "request_types: {t: {weight: 2, "
                                                               "tune: {unit: 1ms}, heavy: {limits: "
                                                               "learn}}}\n"},
};

static struct scenario with_reloads(const struct variant *each, size_t count)
{
    return (struct scenario){
        .workers = 2,
        .main = each->main,
        .policy = each->policy,
        .faults = {.delay_ms = 2, .lost = 1, .reordered = 5, .duplicated = 5},
        .habits = {.connections = 24,
                   .requests = 6,
                   .most_body_bytes = 30000,
                   .pipeline = 2,
                   .one_address = true},
        .reloads = {each, count, .percent = 20, .most = 16},
    };
}

static void check_reloads_lost_nothing(struct sim *sim)
{
    const struct habits *habits = &sim->scenario.habits;

    check_all_answered(sim);
    CHECK(sim->outcome.reloads_mid_request > 3);
    CHECK(sim->outcome.most_active <= 6 && proxy_events(sim, PROXY_EVENT_POOL_QUEUED) > 0);
    CHECK_EQUAL(usage_of(sim, RULE_REQUESTS), habits->connections * habits->requests);
    CHECK_EQUAL(usage_of(sim, RULE_CONCURRENT), 0);
}

TEST(sim, reloads_lose_no_request_count_none_twice_and_keep_the_cap)
{
    play(with_reloads(variants, COUNT_OF(variants)), check_reloads_lost_nothing);
}

static void check_reloads_were_met(struct sim *sim)
{
    CHECK(sim->outcome.reloads_mid_request > 1);
    CHECK(sim->outcome.reset > 0 && sim->outcome.finished > 0);
}

TEST(sim, reloads_that_take_away_caps_and_profiles_leave_nothing_behind)
{
    const struct variant changes[] = {
        variants[1],
        variants[2],
        {"", "clients: {profiles: b}\nprofiles: {b: {}}\n"},
        {"max_concurrent: 1,", "clients: {profiles: []}\n"},
    };
    struct scenario scenario = with_reloads(changes, COUNT_OF(changes));

    scenario.habits.reset_percent = 70;
    play(scenario, check_reloads_were_met);
}
