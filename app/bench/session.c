#include "bench/session.h"

#include <sched.h>

#include "base/memory.h"
#include "bench/bare_load.h"
#include "bench/mixed_load.h"
#include "bench/plain_load.h"
#include "bench/syn_load.h"
#include "control/clock.h"
#include "dataplane/describe.h"
#include "policy/oversight.h"

#define LEAST_WARM_UP (200 * MILLISECOND)
#define MOST_WARM_UP  (30 * SECOND)
#define MOST_WAIT     (3 * SECOND) /* for the last answers */

/* Where this thread's time went. The queues are sampled at each merge. */
struct timesheet {
    nanos generating;
    nanos merging;
    nanos longest_merge_gap;
    uint64_t merges;
    uint64_t frames_for_workers;
    uint64_t frames_for_generator;
};

struct session {
    const struct bench_plan *plan;
    nanos now;
    nanos merged_at;
    bool yields;
    struct timesheet timesheet;
    struct load load;
    union {
        struct plain_load plain;
        struct mixed_load mixed;
        struct syn_load syns;
        struct bare_load bare;
    };
};

/* False if nothing had come. */
static bool attend(struct session *session)
{
    if (session->plan->traffic == BENCH_SYNS)
        return syn_load_attend(&session->syns);
    if (session->plan->traffic == BENCH_BARE)
        return bare_load_attend(&session->bare, session->now);
    if (session->plan->mix)
        return mixed_load_attend(&session->mixed, session->now);
    return plain_load_attend(&session->plain, session->now);
}

static void ask(struct session *session)
{
    if (session->plan->traffic == BENCH_SYNS)
        syn_load_ask(&session->syns, session->now);
    else if (session->plan->traffic == BENCH_BARE)
        bare_load_ask(&session->bare, session->now);
    else if (session->plan->mix)
        mixed_load_ask(&session->mixed, session->now);
    else
        plain_load_ask(&session->plain, session->now);
}

static void merge(struct session *session)
{
    struct timesheet *timesheet = &session->timesheet;
    struct rig *rig = session->load.rig;
    nanos began = session->now;

    for (size_t i = 0; i < RIG_LINKS; i++)
        wire_count(&rig->wires[i], &timesheet->frames_for_workers,
                   &timesheet->frames_for_generator);
    policy_merge(rig->gateway->policy, began);
    session->now = clock_steady();
    timesheet->merges++;
    timesheet->merging += session->now - began;
    timesheet->longest_merge_gap = MAX(timesheet->longest_merge_gap, began - session->merged_at);
    session->merged_at = began;
}

static void take_turn(struct session *session, bool asks)
{
    nanos began = session->now;
    bool was_busy = attend(session);

    if (asks)
        ask(session);
    was_busy |= rig_send(session->load.rig) > 0;
    if (session->yields)
        sched_yield();
    session->now = clock_steady();
    session->timesheet.generating += was_busy ? session->now - began : 0;
    if (session->now - session->merged_at >= POLICY_MERGE_INTERVAL)
        merge(session);
}

/* Until every connection is open and every client is known. */
static void warm_up(struct session *session)
{
    const struct load *load = &session->load;
    uint32_t enough = MAX(load->shape.connections, load->shape.clients);
    nanos began = session->now;

    while (session->now - began < LEAST_WARM_UP ||
           (load->tally.answers + load->errors < enough && session->now - began < MOST_WARM_UP))
        take_turn(session, true);
}

static nanos workers_busy(const struct dataplane *gateway)
{
    return dataplane_total(gateway, &gateway->workers[0]->busy_nanos) / gateway->worker_count;
}

static void note_timesheet(const struct timesheet *timesheet, struct bench_result *result)
{
    uint64_t samples = MAX(timesheet->merges, 1);

    result->generator_busy = timesheet->generating;
    result->merge_busy = timesheet->merging;
    result->merges = timesheet->merges;
    result->longest_merge_gap = timesheet->longest_merge_gap;
    result->worker_backlog = timesheet->frames_for_workers / samples;
    result->generator_backlog = timesheet->frames_for_generator / samples;
}

static void measure(struct session *session, struct bench_result *result)
{
    struct load *load = &session->load;
    const struct load_tally *tally = &load->tally;

    memset(&load->tally, 0, sizeof load->tally);
    session->timesheet = (struct timesheet){0};
    session->now = clock_steady();

    nanos began = session->now;
    nanos busy_before = workers_busy(load->rig->gateway);

    while (session->now - began < session->plan->duration)
        take_turn(session, true);
    *result = (struct bench_result){
        .elapsed = session->now - began,
        .worker_busy = workers_busy(load->rig->gateway) - busy_before,
        .answers = tally->answers,
        .body_bytes = tally->body_bytes,
        .quarantined = tally->quarantined,
        .rejected = tally->rejected,
        .p50_us = load_latency(tally, 0.5),
        .p99_us = load_latency(tally, 0.99),
    };
    note_timesheet(&session->timesheet, result);
}

static void wind_down(struct session *session, struct bench_result *result)
{
    const struct load *load = &session->load;
    const struct dataplane *gateway = load->rig->gateway;
    nanos began = session->now;

    while (load->in_flight && session->now - began < MOST_WAIT)
        take_turn(session, false);
    merge(session);

    struct policy_figures figures = policy_figures(gateway->policy);

    result->errors = load->errors + load->in_flight;
    result->accounts = figures.accounts;
    result->unaccounted = figures.book_full + figures.batch_full + figures.uncounted;
    result->open_connections =
        dataplane_total(gateway, &gateway->workers[0]->proxy.stack.accepted_owned);
    result->shares_cores = gateway->workers[0]->shares_core;
}

static bool is_plain(const struct bench_plan *plan)
{
    return plan->traffic == BENCH_REQUESTS && !plan->mix;
}

/* False when memory is short. */
static bool start(struct session *session)
{
    const struct bench_plan *plan = session->plan;

    if (plan->traffic == BENCH_BARE) {
        bare_load_start(&session->bare, &session->load);
        return true;
    }
    if (plan->traffic == BENCH_SYNS)
        syn_load_init(&session->syns, &session->load);
    else if (plan->mix)
        mixed_load_init(&session->mixed, &session->load, plan->mix, plan->replaces_clients);
    else if (!plain_load_init(&session->plain, &session->load))
        return false;
    dataplane_launch(session->load.rig->gateway);
    return true;
}

bool session_run(const struct bench_plan *plan, struct rig *rig, struct bench_result *result)
{
    const struct config_cores *cores = &rig->gateway->config->cores;
    struct session *session = memory_reserve(sizeof *session, MEMORY_ANY_NODE, MEMORY_RESIDENT);

    if (!session)
        return false;
    session->plan = plan;
    session->yields = cores->control == cores->workers[0];
    load_init(&session->load, rig, &plan->shape);

    bool has_started = start(session);

    if (has_started) {
        session->now = session->merged_at = clock_steady();
        warm_up(session);
        measure(session, result);
        wind_down(session, result);
    }
    if (plan->traffic == BENCH_BARE)
        bare_load_stop(&session->bare);
    if (is_plain(plan))
        plain_load_uninit(&session->plain);
    memory_release(session);
    return has_started;
}
