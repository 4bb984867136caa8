/* A long run of lossy traffic from clients that keep changing. SIM_MINUTES gives its length. */
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "harness.h"
#include "policy/oversight.h"
#include "policy/state.h"
#include "sim/sim.h"

#define DEFAULT_MINUTES 20
#define PERIODS         4
#define VISIT_EVERY     (10 * SECOND)

/* The most that was seen in one period. */
struct footprint {
    uint64_t slots;
    uint64_t buffers;
    uint64_t accounts;
    uint64_t tickets;
};

static uint64_t resident_kb(void)
{
    char line[128] = "";
    FILE *file = fopen("/proc/self/statm", "r");

    REQUIRE(file && fgets(line, sizeof line, file));
    fclose(file);
    return strtoull(strchr(line, ' '), NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE) / 1024;
}

static void note_footprint(struct sim *sim, struct footprint *most)
{
    const struct dataplane *gateway = sim->rig->gateway;
    uint64_t slots = 0;
    uint64_t tickets = 0;

    for (size_t i = 0; i < gateway->worker_count; i++) {
        slots += gateway->workers[i]->proxy.stack.slots_touched;
        tickets += policy_judge(gateway->policy, i)->tickets_touched;
    }
    most->slots = slots;
    most->tickets = tickets;
    most->buffers = sim->outcome.most_held;
    most->accounts = MAX(most->accounts, policy_figures(gateway->policy).accounts);
}

static struct footprint run_period(struct sim *sim, nanos length)
{
    struct footprint most = {0};

    sim->outcome.most_held = 0;
    for (nanos end = sim->now + length; sim->now < end && !sim->outcome.failures;) {
        nanos next_visit = sim->now + VISIT_EVERY;

        sim_run(sim);
        sim->first_address += sim->scenario.habits.connections;
        note_footprint(sim, &most);
        sim_wait(sim, next_visit - MIN(next_visit, sim->now));
    }
    return most;
}

static void report(const struct sim *sim, int period, const struct footprint *most)
{
    fprintf(stderr,
            "period %d: %u answers, %u resets, %" PRIu64 " retransmits; most in use: %" PRIu64
            " slots, %" PRIu64 " buffers, %" PRIu64 " accounts, %" PRIu64 " tickets; %" PRIu64
            " KB resident\n",
            period, sim->outcome.answers[LANE_MAIN], sim->outcome.reset,
            tcp_events(sim, TCP_EVENT_RETRANSMITS), most->slots, most->buffers, most->accounts,
            most->tickets, resident_kb());
}

TEST(day, memory_stays_flat)
{
    const char *wanted = getenv("SIM_MINUTES");
    nanos length = (wanted ? strtoull(wanted, NULL, 10) : DEFAULT_MINUTES) * MINUTE;
    struct sim *sim = sim_start(&(struct scenario){
        .seed = sim_seeds(),
        .workers = 2,
        .start = UINT32_MAX * MILLISECOND - length / 2, /* the clock wraps half way */
        .main = "max_concurrent: 64,",
        .policy = "clients: {profiles: a}\n"
                  "profiles: {a: {window: 1m, rules: [{when: requests > 1000 or bytes > 1GB, then: "
                  "reject}]}}\n",
        .faults = {.delay_ms = 10, .lost = 3, .reordered = 3, .duplicated = 3, .corrupted = 1},
        .habits = {.connections = 12,
                   .requests = 4,
                   .most_body_bytes = 20000,
                   .most_padding_bytes = 3000,
                   .pipeline = 2,
                   .reset_percent = 10},
    });
    struct footprint first = {0};

    for (int period = 1; period <= PERIODS; period++) {
        struct footprint most = run_period(sim, length / PERIODS);

        first = period == 1 ? most : first;
        if (wanted)
            report(sim, period, &most);

        /* Anything that each visit left behind would have grown fourfold by the end. */
        CHECK(most.slots <= 2 * first.slots && most.buffers <= 2 * first.buffers);
        CHECK(most.accounts <= 2 * first.accounts && most.tickets <= 2 * first.tickets);
    }
    CHECK(tcp_events(sim, TCP_EVENT_RETRANSMITS) > 100 && sim->outcome.reset > 0);
    sim_end(sim);
}
