#include "sim/sim.h"

#include <stdarg.h>
#include <stdlib.h>

#include "dataplane/describe.h"
#include "harness.h"
#include "policy/state.h"
#include "sim/siege.h"

#define DEFAULT_SEEDS   3
#define FAR_CONNECTIONS 8192
#define FAR_BUFFERS     32768
#define MOST_WORKERS    4
#define MOST_RUN_TIME   (20 * MINUTE)
#define MOST_SIEGE_TIME (10 * SECOND)
#define SETTLING_TIME   (15 * MINUTE)
#define QUIET_STEP      (50 * MILLISECOND)

#define CONFIG_FORMAT                                                                              \
    RIG_LINKS_YAML                                                                                 \
    "limits: {%s %s}\n"                                                                            \
    "services:\n"                                                                                  \
    "  api:\n"                                                                                     \
    "    listen: [198.18.0.1:80, '[2001:db8::1]:80']\n"                                            \
    "    pools:\n"                                                                                 \
    "      main: {%s %s servers: [198.19.1.2:8080, 198.19.1.3:8080, '[2001:db8:1::2]:8080']}\n"    \
    "      quarantine: {%s servers: [198.19.2.2:8080]}\n"                                          \
    "%s"

/* What bad luck does not reach, so that every request must succeed. */
#define LENIENT_LIMITS                                                                             \
    "connections: 4096, clients: 4096, head_timeout: 5m, idle_timeout: 5m, min_rate: 0"
#define LENIENT_POOL "timeout: 5m, connect_timeout: 2m,"

/* Acts on nobody, but gives every request a ticket and every answer its RateLimit fields. */
#define MEASURING_POLICY                                                                           \
    "clients: {profiles: [all]}\n"                                                                 \
    "profiles: {all: {window: 1h, rules: [{when: requests > 1000000, then: reject},\n"             \
    "  {when: bytes > 1TB or concurrent > 10000 or disk_ops > 1000000, then: reject}]}}\n"

uint64_t sim_seeds(void)
{
    const char *wanted = getenv("SIM_SEEDS");

    return wanted ? strtoull(wanted, NULL, 10) : DEFAULT_SEEDS;
}

bool sim_chance(struct sim *sim, unsigned percent)
{
    return percent && random_below(&sim->random, 100) < percent;
}

void sim_fail(struct sim *sim, const char *format, ...)
{
    va_list arguments;

    if (sim->outcome.failures++)
        return;
    fprintf(stderr, "\nseed %llu: ", (unsigned long long)sim->scenario.seed);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

struct config *sim_make_config(const struct scenario *scenario)
{
    const char *pool = scenario->has_own_limits ? "" : LENIENT_POOL;
    char yaml[4096];
    struct error error;

    snprintf(yaml, sizeof yaml, CONFIG_FORMAT,
             scenario->limits ? scenario->limits : "buffers: 16384,",
             scenario->has_own_limits ? "" : LENIENT_LIMITS, scenario->main ? scenario->main : "",
             pool, pool, scenario->policy ? scenario->policy : MEASURING_POLICY);

    struct config *config = config_parse(text_of(yaml), "sim", CONFIG_LIVE, &error);

    if (!config)
        harness_give_up(error.message, __FILE__, __LINE__);
    rig_choose_cores(&config->cores, MAX(scenario->workers, 1));
    return config;
}

/* EAL starts once in a process, so it gets what the largest scenario needs. */
static void start_eal(struct rig_setup setup)
{
    static bool is_started;
    struct config *largest = sim_make_config(&(struct scenario){.workers = MOST_WORKERS});
    struct error error;

    setup.config = largest;
    if (!is_started && !rig_start_eal(&setup, &error))
        harness_give_up(error.message, __FILE__, __LINE__);
    is_started = true;
    config_free(largest);
}

struct sim *sim_start(const struct scenario *scenario)
{
    struct sim *sim = calloc(1, sizeof *sim);
    struct error error;

    sim->scenario = *scenario;
    sim->random.state = scenario->seed;
    sim->now = scenario->start ? scenario->start : HOUR;
    sim->config = sim_make_config(scenario);

    struct rig_setup setup = {
        .config = sim->config,
        .has_one_queue = scenario->has_one_queue,
        .connections = FAR_CONNECTIONS,
        .buffers = FAR_BUFFERS,
        .slot_bytes = roundup(sizeof(struct party), CACHE_LINE),
        .now = sim->now,
    };

    for (size_t i = 0; i < sizeof setup.secrets; i++)
        ((uint8_t *)&setup.secrets)[i] = (uint8_t)random_next(&sim->random);
    start_eal(setup);
    sim->rig = rig_create(&setup, &error);
    if (!sim->rig)
        harness_give_up(error.message, __FILE__, __LINE__);
    return sim;
}

static uint64_t count_active(const struct dataplane *gateway)
{
    uint64_t active = 0;

    for (size_t i = 0; i < gateway->worker_count; i++) {
        for (size_t server = 0; server < gateway->config->server_count; server++)
            active += counter_read(&gateway->workers[i]->proxy.upstreams[server].active);
    }
    return active;
}

static void run_gateway(struct sim *sim)
{
    struct dataplane *gateway = sim->rig->gateway;

    for (bool was_busy = true; was_busy;) {
        was_busy = false;
        for (size_t i = 0; i < gateway->worker_count; i++) {
            struct worker *worker = gateway->workers[i];

            was_busy |= worker_turn(worker, sim->now);
            sim->outcome.most_held =
                MAX(sim->outcome.most_held, counter_read(&worker->net.buffers.held));
        }
        sim->outcome.most_active = MAX(sim->outcome.most_active, count_active(gateway));
        network_collect(sim);
    }
    if (sim->now % POLICY_MERGE_INTERVAL == 0 && !sim->is_control_stalled)
        policy_merge(gateway->policy, sim->now);
}

void sim_attend_far_side(struct sim *sim)
{
    struct tcp_stack *stack = &sim->rig->stack;
    struct tcp *tcp;

    while ((tcp = tcp_next_ready(stack))) {
        struct party *party = CONTAINER_OF(tcp, struct party, tcp);

        if (tcp->is_accepted)
            server_attend(sim, party);
        else if (party->is_pest)
            pest_attend(sim, party);
        else
            client_attend(sim, party);
    }
}

static void run_far_side(struct sim *sim)
{
    struct tcp_stack *stack = &sim->rig->stack;

    sim_attend_far_side(sim);
    do {
        tcp_stack_flush(stack);
        network_collect(sim);
    } while (!list_is_empty(&stack->output));
}

static void step(struct sim *sim, nanos length)
{
    sim->now += length;
    tcp_stack_advance(&sim->rig->stack, (millis)(sim->now / MILLISECOND));
    sim->frames_this_ms = 0;
    network_deliver(sim);
    if (sim->siege)
        siege_step(sim);
    run_far_side(sim);
    run_gateway(sim);
}

void sim_wait(struct sim *sim, nanos time)
{
    for (nanos end = sim->now + time; sim->now < end || sim->in_transit;)
        step(sim, sim->in_transit ? MILLISECOND : QUIET_STEP);
}

void sim_pass(struct sim *sim, nanos time)
{
    for (nanos end = sim->now + time; sim->now < end;)
        step(sim, MILLISECOND);
}

void sim_run(struct sim *sim)
{
    const struct sim_outcome *outcome = &sim->outcome;
    unsigned connections = sim->scenario.habits.connections;
    unsigned goal = outcome->finished + outcome->reset + connections;
    nanos end = sim->now + (sim->siege ? MOST_SIEGE_TIME : MOST_RUN_TIME);

    for (unsigned i = 0; i < connections; i++) {
        client_open(sim, sim->first_address + i);
        step(sim, MILLISECOND);
        reload_perhaps(sim);
    }
    while (outcome->finished + outcome->reset < goal && !outcome->failures && sim->now < end) {
        step(sim, MILLISECOND);
        reload_perhaps(sim);
    }
    if (outcome->finished + outcome->reset < goal)
        sim_fail(sim, "%u connections are stuck", goal - outcome->finished - outcome->reset);
}

/* A reset that was lost leaves its peer waiting, as it would anywhere. */
static void dismiss_far_side(struct sim *sim)
{
    for (uint32_t i = 0; i < sim->rig->stack.slots_touched; i++) {
        struct tcp *tcp = tcp_stack_slot(&sim->rig->stack, i);

        if (tcp)
            party_leave(sim, CONTAINER_OF(tcp, struct party, tcp), true);
    }
}

/* One that was settled twice would break the list; one that never was is missing from it. */
static void check_tickets_are_back(const struct judge *judge)
{
    uint32_t count = 0;

    for (const struct list *link = judge->spare_tickets.next;
         link != &judge->spare_tickets && count <= judge->tickets_touched; link = link->next)
        count++;
    CHECK_EQUAL(count, judge->tickets_touched);
}

static void check_census_is_empty(const struct census *census)
{
    uint64_t count = 0;

    for (size_t i = 0; i <= census->mask; i++)
        count += census->entries[i].count;
    CHECK_EQUAL(count, 0);
}

void sim_end(struct sim *sim)
{
    struct rig *rig = sim->rig;
    const struct worker *first = rig->gateway->workers[0];

    sim_wait(sim, SETTLING_TIME);
    CHECK_EQUAL(sim->outcome.failures, 0);
    CHECK_EQUAL(dataplane_total(rig->gateway, &first->proxy.stack.slots_used), 0);
    CHECK_EQUAL(dataplane_total(rig->gateway, &first->proxy.stack.accepted_owned), 0);
    CHECK_EQUAL(dataplane_total(rig->gateway, &first->net.buffers.held), 0);
    CHECK_EQUAL(atomic_load(&rig->gateway->boards[LANE_MAIN].crowd), 0);
    CHECK_EQUAL(atomic_load(&rig->gateway->boards[LANE_MAIN].laggards), 0);
    for (size_t i = 0; i < rig->gateway->worker_count; i++) {
        check_tickets_are_back(policy_judge(rig->gateway->policy, i));
        check_census_is_empty(&rig->gateway->workers[i]->proxy.census);
    }
    reload_free_spent(sim);
    CHECK_EQUAL(sim->legacy_count, 0);

    dismiss_far_side(sim);
    sim_wait(sim, SECOND);
    CHECK_EQUAL(rte_mempool_in_use_count(first->net.buffers.pool), 0);
    for (size_t link = 0; link < RIG_LINKS; link++)
        wire_unpost(&rig->wires[link]);
    CHECK_EQUAL(rte_mempool_in_use_count(rig->wire_pool), 0);
    CHECK_EQUAL(rte_mempool_in_use_count(rig->pool), 0);

    rig_destroy(rig);
    config_free(sim->config);
    free(sim);
}
