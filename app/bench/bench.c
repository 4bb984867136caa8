#include "bench/bench.h"

#include <sched.h>
#include <stdlib.h>

#include "bench/mixed_load.h"
#include "control/clock.h"
#include "dataplane/describe.h"
#include "dataplane/eal.h"

#define LEAST_WARM_UP (200 * MILLISECOND)
#define MOST_WARM_UP  (30 * SECOND)
#define MOST_WAIT     (3 * SECOND) /* for the last answers */

/* The limit is evaluated for every request, and is beyond any machine's reach. Answers gain no
 * RateLimit fields, as they gain none from the proxies that this is compared with. */
#define POLICY_YAML(name)                                                                          \
    "clients: {identify_by: [" name                                                                \
    ", address], profiles: [standard], rate_limit_fields: false}\n"                                \
    "request_types:\n"                                                                             \
    "  search: {match: {method: GET, path: /v1/items}, weight: 'max(1, 5 - len(query.prefix))'}\n" \
    "profiles:\n"                                                                                  \
    "  standard: {window: 1m, rules: [{when: cost > 1000000000000, then: quarantine}]}\n"

static const char plain_yaml[] = RIG_LINKS_YAML RIG_SERVICE_YAML POLICY_YAML("'header:X-Tenant'");
static const char signed_yaml[] =
    RIG_LINKS_YAML RIG_SERVICE_YAML SIGNER_AUTH_YAML POLICY_YAML("user");

struct session {
    struct load load;
    nanos now;
    nanos next_merge;
    nanos busy;
    bool yields;
    struct mixed_load mixed; /* in use if it has a mix */
};

/* False if nothing had come. */
static bool exchange(struct session *session, bool asks)
{
    struct mixed_load *mixed = &session->mixed;
    nanos now = session->now;
    bool has_come = mixed->mix ? mixed_load_attend(mixed, now) : load_attend(&session->load, now);

    if (asks && mixed->mix)
        mixed_load_ask(mixed, now);
    else if (asks)
        load_ask(&session->load, now);
    return has_come;
}

static void take_turn(struct session *session, bool asks)
{
    struct load *load = &session->load;
    nanos began = session->now;
    bool was_busy = exchange(session, asks);

    was_busy |= rig_send(load->rig) > 0;
    if (began >= session->next_merge) {
        policy_merge(load->rig->gateway->policy, began);
        session->next_merge = began + POLICY_MERGE_INTERVAL;
    }
    if (session->yields)
        sched_yield();
    session->now = clock_steady();
    session->busy += was_busy ? session->now - began : 0;
}

static void warm_up(struct session *session)
{
    const struct load *load = &session->load;
    nanos began = session->now;

    while (session->now - began < LEAST_WARM_UP ||
           (load->tally.answers + load->errors < load->shape.connections &&
            session->now - began < MOST_WARM_UP))
        take_turn(session, true);
}

static nanos workers_busy(const struct dataplane *gateway)
{
    return dataplane_total(gateway, &gateway->workers[0]->busy_nanos) / gateway->worker_count;
}

static void measure(struct session *session, nanos duration, struct bench_result *result)
{
    struct load *load = &session->load;
    const struct load_tally *tally = &load->tally;

    memset(&load->tally, 0, sizeof load->tally);
    session->busy = 0;
    session->now = clock_steady();

    nanos began = session->now;
    nanos busy_before = workers_busy(load->rig->gateway);

    while (session->now - began < duration)
        take_turn(session, true);

    nanos elapsed = session->now - began;

    *result = (struct bench_result){
        .elapsed = elapsed,
        .answers = tally->answers,
        .quarantined = tally->quarantined,
        .rejected = tally->rejected,
        .p50_us = load_latency(tally, 0.5),
        .p99_us = load_latency(tally, 0.99),
        .worker_busy = (double)(workers_busy(load->rig->gateway) - busy_before) / (double)elapsed,
        .generator_busy = (double)session->busy / (double)elapsed,
    };
    while (load->in_flight && session->now - began < elapsed + MOST_WAIT)
        take_turn(session, false);
    result->errors = load->errors + load->in_flight;
}

static struct text name_field_of(const struct config_clients *clients)
{
    for (size_t i = 0; i < clients->identify_by_count; i++) {
        if (clients->identify_by[i].source == NAME_FROM_HEADER)
            return clients->identify_by[i].key;
    }
    return TEXT("X-Tenant");
}

/* Our network with the plan's policy. The result borrows from both. */
static struct config combine(const struct config *own, const struct bench_plan *plan)
{
    const struct config *policy = plan->policy ? plan->policy : own;
    struct config config = *policy;

    config.links = own->links;
    config.link_count = own->link_count;
    config.mirror_count = 0;
    config.services = own->services;
    config.service_count = own->service_count;
    config.listeners = own->listeners;
    config.listener_count = own->listener_count;
    config.server_count = own->server_count;
    config.pool_count = own->pool_count;
    for (size_t i = 0; i < config.clients.group_count; i++)
        config.clients.groups[i].pools = NULL; /* our service has none for a group */

    /* RSS does not spread connections quite evenly, and closing ones overlap their successors. */
    uint32_t connections = plan->shape.connections;

    config.limits.connections =
        MAX(config.limits.connections,
            connections + connections / 4 + LOAD_MOST_IN_FLIGHT * plan->workers);
    config.limits.clients = MAX(config.limits.clients, plan->shape.clients);
    rig_choose_cores(&config.cores, plan->workers);
    return config;
}

/* A mix names its clients as a proxy would. Returns the longer list, for free() to release. */
static struct prefix *trust_the_rig(struct config *config)
{
    struct config_clients *clients = &config->clients;
    struct prefix *proxies = calloc(clients->trusted_proxy_count + 1, sizeof *proxies);

    if (!proxies)
        return NULL;
    for (size_t i = 0; i < clients->trusted_proxy_count; i++)
        proxies[i] = clients->trusted_proxies[i];
    proxies[clients->trusted_proxy_count++] = config->links[RIG_OUTSIDE].addresses[0];
    clients->trusted_proxies = proxies;
    return proxies;
}

static struct signer *issue_keys(struct policy *policy, uint32_t clients, struct error *error)
{
    policy_set_wall_clock(policy, clock_steady(), clock_wall());
    return signer_create(policy_keyring(policy), clients, clock_wall(), error);
}

static bool run_on_rig(const struct bench_plan *plan, const struct rig_setup *setup,
                       struct bench_result *result, struct error *error)
{
    const struct config *config = setup->config;
    struct load_shape shape = plan->shape;
    struct rig *rig = rig_create(setup, error);
    struct session *session = rig ? calloc(1, sizeof *session) : NULL;
    bool is_ready = session != NULL;

    if (rig && !session)
        error_set(error, "out of memory");
    if (is_ready && plan->signs) {
        shape.signer = issue_keys(rig->gateway->policy, shape.clients, error);
        is_ready = shape.signer != NULL;
    }
    if (is_ready) {
        shape.name_field = name_field_of(&config->clients);
        load_init(&session->load, rig, &shape);
        if (plan->mix)
            mixed_load_init(&session->mixed, &session->load, plan->mix, plan->replaces_clients);
        session->yields = config->cores.control == config->cores.workers[0];
        dataplane_launch(rig->gateway);
        session->now = clock_steady();
        warm_up(session);
        measure(session, plan->duration, result);
        result->shares_cores = rig->gateway->workers[0]->shares_core;
    }
    free(shape.signer);
    free(session);
    rig_destroy(rig);
    return is_ready;
}

bool bench_run(const struct bench_plan *plan, struct bench_result *result, struct error *error)
{
    struct config *own =
        config_parse(text_of(plan->signs ? signed_yaml : plain_yaml), "bench", CONFIG_LIVE, error);

    if (!own)
        return false;

    struct config config = combine(own, plan);
    struct rig_setup setup = {.config = &config, .now = clock_steady()};
    struct prefix *proxies = plan->mix ? trust_the_rig(&config) : NULL;
    bool measured = false;

    load_fit_rig(&plan->shape, &setup);
    if (plan->mix)
        mixed_load_fit_rig(&setup);
    if (plan->mix && !proxies) {
        error_set(error, "out of memory");
    } else if (secrets_choose(&setup.secrets, error) && rig_start_eal(&setup, error)) {
        measured = run_on_rig(plan, &setup, result, error);
        eal_stop();
    }
    free(proxies);
    config_free(own);
    return measured;
}
