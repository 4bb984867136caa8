#include "bench/bench.h"

#include <stdlib.h>

#include "bench/footprint.h"
#include "bench/mixed_load.h"
#include "bench/session.h"
#include "bench/volley.h"
#include "control/clock.h"
#include "dataplane/eal.h"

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

static bool run_session(struct bench_plan plan, struct rig *rig, struct bench_result *result,
                        struct error *error)
{
    plan.shape.name_field = name_field_of(&rig->gateway->config->clients);
    if (plan.signs) {
        plan.shape.signer = issue_keys(rig->gateway->policy, plan.shape.clients, error);
        if (!plan.shape.signer)
            return false;
    }

    bool has_run = session_run(&plan, rig, result);

    free(plan.shape.signer);
    return has_run || error_set(error, "out of memory");
}

static bool run_on_rig(const struct bench_plan *plan, const struct rig_setup *setup,
                       struct bench_result *result, struct error *error)
{
    struct rig *rig = rig_create(setup, error);
    bool has_run = rig && run_session(*plan, rig, result, error);

    if (has_run)
        result->resident_bytes = footprint_of_gateway(rig);
    rig_destroy(rig);
    return has_run;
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
    if (plan->traffic != BENCH_REQUESTS)
        setup.buffers += 2 * VOLLEY_LANES;
    if (plan->mix)
        mixed_load_fit_rig(&plan->shape, &setup);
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
