#include "dataplane/changeover.h"

#include <rte_lcore.h>
#include <sched.h>

#include "base/exchange.h"
#include "base/memory.h"
#include "proxy/handshakes.h"

struct policy *changeover_make_policy(const struct dataplane *dataplane,
                                      const struct config *config, struct error *error)
{
    /* Only a thread that EAL knows is given its tables for long lists of ranges. */
    bool has_registered = rte_lcore_id() == LCORE_ID_ANY && rte_thread_register() == 0;
    int nodes[CONFIG_MAX_WORKERS];

    for (size_t i = 0; i < dataplane->worker_count; i++)
        nodes[i] = dataplane->workers[i]->node;

    struct policy *policy =
        policy_create(config, &dataplane->policy_key, nodes, dataplane->worker_count, error);

    if (has_registered)
        rte_thread_unregister();
    return policy;
}

static bool make_plan(struct changeover *changeover, struct policy *heir, struct worker *worker)
{
    struct dataplane *dataplane = changeover->dataplane;

    if (!dataplane_make_outlets(dataplane, changeover->config, worker->index, worker->node))
        return false;

    struct proxy_setup setup = dataplane_proxy_setup(dataplane, changeover->config, worker);

    setup.judge = policy_judge(heir, worker->index);
    setup.boards = changeover->boards;
    return proxy_plan_init(&changeover->plans[worker->index], &worker->proxy, &setup);
}

bool changeover_prepare(struct changeover *changeover, struct dataplane *dataplane,
                        const struct config *config, struct policy *heir, struct error *error)
{
    *changeover = (struct changeover){.dataplane = dataplane, .config = config};
    if (!fleet_can_follow(dataplane->fleet, config, error))
        return false;
    if (!topology_can_follow(&dataplane->topology, config))
        return error_set(error, "too many next hops have come and gone; restart the gateway");
    changeover->boards = proxy_reserve_boards(config);
    for (size_t i = 0; i < dataplane->worker_count; i++) {
        if (!changeover->boards || !make_plan(changeover, heir, dataplane->workers[i]))
            return error_set(error, "out of memory");
    }
    return true;
}

static void have_fulfilled(struct dataplane *dataplane, enum worker_order order)
{
    dataplane_give_order(dataplane, order);
    while (!dataplane_has_fulfilled(dataplane, order))
        sched_yield();
}

void changeover_pause(const struct changeover *changeover)
{
    if (changeover->dataplane->is_launched)
        have_fulfilled(changeover->dataplane, WORKER_PAUSE);
}

/* None goes on until all have adopted theirs, or it could take a seat that another has yet to
 * claim. */
static void have_plans_adopted(struct changeover *changeover, nanos now)
{
    struct dataplane *dataplane = changeover->dataplane;

    for (size_t i = 0; i < dataplane->worker_count; i++)
        dataplane->workers[i]->plan = &changeover->plans[i];
    if (dataplane->is_launched) {
        have_fulfilled(dataplane, WORKER_ADOPT);
        dataplane_give_order(dataplane, WORKER_RUN);
        return;
    }
    for (size_t i = 0; i < dataplane->worker_count; i++)
        worker_adopt(dataplane->workers[i], now);
    for (size_t i = 0; i < dataplane->worker_count; i++)
        proxy_resume(&dataplane->workers[i]->proxy, now);
}

/* The names are the same, but the old config's copies will go. */
static void rename_ports(struct dataplane *dataplane, const struct config *config)
{
    for (size_t i = 0; i < config->link_count; i++)
        dataplane->ports[dataplane->topology.links[i].device.port].device = config->links[i].device;
    for (size_t i = 0; i < config->mirror_count; i++)
        dataplane->mirror.ports[i].device = config->links[config->link_count + i].device;
}

void changeover_complete(struct changeover *changeover, struct tls_keyring *keyring, nanos now)
{
    struct dataplane *dataplane = changeover->dataplane;

    if (topology_follow(&dataplane->topology, changeover->config))
        net_announce_again(&dataplane->workers[0]->net);
    fleet_follow(dataplane->fleet, changeover->config, &dataplane->topology);
    rename_ports(dataplane, changeover->config);
    dataplane->config = changeover->config;
    EXCHANGE(dataplane->boards, changeover->boards);
    for (size_t i = 0; i < dataplane->worker_count; i++) {
        struct handshakes *handshakes = dataplane->workers[i]->proxy.handshakes;

        handshakes = handshakes ? handshakes : changeover->plans[i].handshakes;
        if (handshakes)
            tls_engine_offer(&handshakes->engine, keyring);
    }
    have_plans_adopted(changeover, now);
}

void changeover_tidy(struct changeover *changeover)
{
    struct dataplane *dataplane = changeover->dataplane;

    for (size_t i = 0; dataplane && i < dataplane->worker_count; i++) {
        proxy_plan_uninit(&changeover->plans[i]);
        if (!dataplane->config->audit_log) {
            audit_trail_destroy(dataplane->audits[i]);
            dataplane->audits[i] = NULL;
        }
    }
    memory_release(changeover->boards);
    *changeover = (struct changeover){0};
}
