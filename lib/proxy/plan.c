/* The tables of a proxy that depend on its config. Those that connections keep something in are
 * made when a config first needs them, and then stay. */
#include "base/exchange.h"
#include "base/memory.h"
#include "proxy/wsdl_fetch.h"

static bool reserve_lasting(struct proxy *proxy, struct proxy_plan *plan)
{
    const struct config *config = plan->setup.config;
    size_t slots = proxy->stack.setup.most_slots;
    int node = plan->setup.node;
    bool needs_origins = config->clients.trusted_proxy_count && !proxy->origins;
    bool needs_checks = config->has_auth && !proxy->body_checks;
    bool needs_wsdl = config->has_sessions && !proxy->wsdl;
    bool needs_handshakes = handshakes_are_needed(config) && !proxy->handshakes;

    if (needs_origins)
        plan->origins = memory_reserve(slots * sizeof *plan->origins, node, memory_use_on(node));
    if (needs_checks)
        plan->body_checks = signed_reserve_checks(slots, node);
    if (needs_wsdl)
        plan->wsdl = memory_reserve(sizeof *plan->wsdl, node, MEMORY_ON_DEMAND);
    if (needs_handshakes)
        plan->handshakes = handshakes_create(&proxy->stack, config->limits.handshakes, node);
    return (plan->origins || !needs_origins) && (plan->body_checks || !needs_checks) &&
           (plan->wsdl || !needs_wsdl) && (plan->handshakes || !needs_handshakes);
}

bool proxy_plan_init(struct proxy_plan *plan, struct proxy *proxy, const struct proxy_setup *setup)
{
    const struct config *config = setup->config;

    *plan = (struct proxy_plan){.setup = *setup};
    plan->held = memory_reserve(config_held_bytes(config), setup->node, MEMORY_RESIDENT);
    plan->advice =
        memory_reserve(config->profile_count * sizeof *plan->advice, setup->node, MEMORY_RESIDENT);
    plan->approaches = approaches_create(proxy, setup);
    return plan->held && plan->advice && plan->approaches && reserve_lasting(proxy, plan);
}

void proxy_plan_uninit(struct proxy_plan *plan)
{
    handshakes_destroy(plan->handshakes);
    memory_release(plan->wsdl);
    memory_release(plan->body_checks);
    memory_release(plan->origins);
    approaches_destroy(plan->approaches, plan->setup.config);
    memory_release(plan->advice);
    memory_release(plan->held);
    *plan = (struct proxy_plan){0};
}

void plan_install(struct proxy *proxy, struct proxy_plan *plan)
{
    proxy->judge = plan->setup.judge;
    proxy->decisions = plan->setup.decisions;
    proxy->audit = plan->setup.audit;
    proxy->meter = plan->setup.meter;
    EXCHANGE(proxy->config, plan->setup.config);
    EXCHANGE(proxy->held, plan->held);
    EXCHANGE(proxy->advice, plan->advice);
    EXCHANGE(proxy->approaches, plan->approaches);
    if (plan->origins)
        EXCHANGE(proxy->origins, plan->origins);
    if (plan->body_checks)
        EXCHANGE(proxy->body_checks, plan->body_checks);
    if (plan->wsdl)
        EXCHANGE(proxy->wsdl, plan->wsdl);
    if (plan->handshakes)
        EXCHANGE(proxy->handshakes, plan->handshakes);
    proxy->address_cap = evict_address_cap(proxy->config);
    list_init(&proxy->crowded);
}
