/* Judges on threads of their own, against the control core. Meant for ThreadSanitizer. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>

#include "court.h"
#include "harness.h"
#include "policy/heavy.h"
#include "policy/ranking.h"

#define VISITS      10000 /* for each worker */
#define TENANTS     8
#define BYSTANDERS  40
#define BEFORE_REST 16 /* requests; on few cores, this makes the threads interleave */

static struct court court;
static _Atomic nanos shared_now;
static atomic_int workers_running;

struct worker {
    pthread_t thread;
    size_t judge;
    void (*visit)(struct worker *worker, unsigned round);
    unsigned passed;
    unsigned wrong;
};

static struct worker workers[COURT_JUDGES];

static enum verdict_kind visit_as(const struct worker *worker, const char *prefix, unsigned number)
{
    char name[32];

    snprintf(name, sizeof name, "%s%u", prefix, number);
    /* Relaxed, so that the test's clock orders nothing that the code should order itself. */
    return court_judge_at(&court, (struct visit){.judge = worker->judge, .tenant = name},
                          atomic_load_explicit(&shared_now, memory_order_relaxed))
        .kind;
}

static void *work(void *context)
{
    struct worker *worker = context;

    for (unsigned round = 0; round < VISITS; round++) {
        worker->visit(worker, round);
        judge_publish(policy_judge(court.policy, worker->judge));
        if (round % BEFORE_REST == 0)
            sched_yield();
    }
    atomic_fetch_sub_explicit(&workers_running, 1, memory_order_relaxed);
    return NULL;
}

/* Merges, with `pace` between merges, until the workers are done and all they counted is in. */
static void race(void (*visit)(struct worker *, unsigned), void (*meddle)(unsigned), nanos pace)
{
    atomic_store(&shared_now, court.now);
    atomic_store(&workers_running, COURT_JUDGES);
    for (size_t i = 0; i < COURT_JUDGES; i++) {
        workers[i] = (struct worker){.judge = i, .visit = visit};
        REQUIRE(pthread_create(&workers[i].thread, NULL, work, &workers[i]) == 0);
    }
    for (unsigned turn = 0; atomic_load_explicit(&workers_running, memory_order_relaxed); turn++) {
        court.now += pace;
        atomic_store_explicit(&shared_now, court.now, memory_order_relaxed);
        policy_merge(court.policy, court.now);
        meddle(turn);
        sched_yield();
    }
    for (size_t i = 0; i < COURT_JUDGES; i++) {
        pthread_join(workers[i].thread, NULL);
        CHECK_EQUAL(workers[i].wrong, 0);
    }
    court_wait(&court, 0);
}

/* Lists and releases clients that nobody checks on, so that entries are reused all the time. */
static void churn(unsigned turn)
{
    char name[32];

    snprintf(name, sizeof name, "x-tenant=bystander%u", turn * 7 % BYSTANDERS);

    struct client_name client = court_client(name);

    if (turn % 3)
        policy_add_listing(court.policy, SANCTION_QUARANTINE, &client, court.now,
                           turn % 2 ? NEVER : MILLISECOND);
    else
        policy_release(court.policy, SANCTION_QUARANTINE, &client, court.now);
}

static void visit_as_tenant(struct worker *worker, unsigned round)
{
    worker->wrong += visit_as(worker, "tenant", round % TENANTS) != VERDICT_MAIN;
    visit_as(worker, "bystander", round % BYSTANDERS);
}

TEST(race, every_request_is_counted_once_and_none_is_acted_on_early)
{
    struct ranking ranking;
    unsigned tenants = 0;

    _Static_assert(COURT_JUDGES * VISITS / TENANTS == 3750, "the limit is just reached");
    court_open(&court, COURT_CONFIG("{when: requests > 3750, then: quarantine}"));
    race(visit_as_tenant, churn, MICROSECOND);
    REQUIRE(ranking_init(&ranking, TENANTS));
    while (ranking_advance(&ranking, court.policy, court.now))
        continue;
    for (uint32_t i = 0; i < ranking.count; i++)
        tenants += ranking.standings[i].requests == 3750;
    CHECK_EQUAL(tenants, TENANTS);
    ranking_uninit(&ranking);
    court_close(&court);
}

/* Each name goes to one worker only, which should therefore see its count exactly. */
static void visit_past_the_limit(struct worker *worker, unsigned round)
{
    unsigned number = round / 10 * COURT_JUDGES + (unsigned)worker->judge;
    enum verdict_kind kind = visit_as(worker, "own", number);

    worker->wrong += round % 10 < 4 && kind != VERDICT_MAIN;
    worker->passed += kind == VERDICT_MAIN;
}

TEST(race, a_motion_becomes_a_listing_with_no_gap_between)
{
    uint64_t passed = 0;

    /* The rule fires once, so every later verdict rests on the motion or the listing. */
    court_open(&court, COURT_CONFIG("{when: requests == 5, then: quarantine}"));
    race(visit_past_the_limit, churn, MICROSECOND);
    for (size_t i = 0; i < COURT_JUDGES; i++)
        passed += workers[i].passed;

    /* A read that gave up undercounts, which can spoil that one client's six verdicts. */
    uint64_t excused = 6 * policy_figures(court.policy).busy_reads;

    CHECK(passed >= COURT_JUDGES * VISITS / 10 * 4);
    CHECK(passed <= COURT_JUDGES * VISITS / 10 * 4 + excused);
    court_close(&court);
}

/* All workers send each name together, and nothing that is refused counts. */
static void visit_in_a_burst(struct worker *worker, unsigned round)
{
    worker->passed += visit_as(worker, "burst", round / 1000) == VERDICT_MAIN;
}

TEST(race, a_burst_on_all_workers_gets_its_limit_and_hardly_more)
{
    const unsigned names = VISITS / 1000;
    unsigned passed = 0;

    court_open(&court, COURT_CONFIG("{when: requests > 700, then: reject}"));
    race(visit_in_a_burst, churn, MICROSECOND);
    for (size_t i = 0; i < COURT_JUDGES; i++)
        passed += workers[i].passed;
    CHECK(passed >= names * 700);
    CHECK(passed <= names * (700 + COURT_JUDGES) + policy_figures(court.policy).busy_reads);
    court_close(&court);
}

static void visit_briefly(struct worker *worker, unsigned round)
{
    worker->wrong += visit_as(worker, "brief", round / 2) != VERDICT_MAIN;
    worker->wrong += visit_as(worker, "kept", 0) != VERDICT_QUARANTINE;
}

TEST(race, expiry_and_reuse_never_lend_one_client_the_state_of_another)
{
    struct client_name kept = court_client("x-tenant=kept0");

    _Static_assert(2 * COURT_JUDGES == 6, "the limit is just reached");
    court_open(&court, COURT_CONFIG("{when: requests > 6, then: quarantine}") //
               "limits: {clients: 8192}");
    REQUIRE(policy_add_listing(court.policy, SANCTION_QUARANTINE, &kept, court.now, NEVER));
    race(visit_briefly, churn, 3 * SECOND);
    court_wait(&court, 16 * SECOND);
    CHECK_EQUAL(policy_figures(court.policy).accounts, 0);
    court_close(&court);
}

static void visit_with_timings(struct worker *worker, unsigned round)
{
    char from[32];
    struct visit visit = {worker->judge, from, .timing = round % 100 ? "db;dur=20" : "db;error"};

    snprintf(from, sizeof from, "192.0.2.%u", round % BYSTANDERS);
    court_judge_at(&court, visit, atomic_load_explicit(&shared_now, memory_order_relaxed));
}

TEST(race, workers_measure_while_the_control_core_learns)
{
    court_open(&court, "services: {api: {}}\n"
                       "request_types: {default: {heavy: {limits: learn, errors: [db]}}}");
    race(visit_with_timings, churn, MILLISECOND);

    const struct yardstick *yardstick = policy_yardstick(court.policy, court.config->types);

    CHECK_EQUAL(yardstick_limit(yardstick, yardstick_find(yardstick, TEXT("db"))), 80000);
    CHECK_EQUAL(policy_heavy_count(court.policy, court.config->types), COURT_JUDGES * VISITS / 100);
    court_close(&court);
}
