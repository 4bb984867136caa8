#include "dataplane/dataplane.h"

#include <errno.h>
#include <numa.h>
#include <rte_launch.h>
#include <sys/random.h>
#include <unistd.h>

#include "base/memory.h"
#include "dataplane/device.h"
#include "dataplane/eal.h"
#include "dataplane/handoff.h"
#include "dataplane/pool.h"
#include "policy/rolls.h"
#include "proxy/handshakes.h"

#define EAL_BASE_BYTES (32UL << 20) /* queues, rings and the drivers' own */

bool secrets_choose(struct secrets *secrets, struct error *error)
{
    if (getrandom(secrets, sizeof *secrets, 0) != sizeof *secrets)
        return error_set(error, "cannot get random bytes: %s", strerror(errno));
    return true;
}

static uint32_t share_of(uint32_t total, const struct config *config)
{
    return (uint32_t)howmany(total, config->cores.worker_count);
}

/* Besides what streams may hold: the worker's cache, and for each device its two rings of
 * descriptors, or the hand-off rings that stand in for them, and an outbox. */
static size_t buffers_per_worker(const struct config *config)
{
    size_t buffers = share_of(config->limits.buffers, config) + 2 * FRAME_POOL_CACHE;

    for (size_t i = 0; i < config->link_count; i++) {
        if (device_first_link(config, i) == i)
            buffers += 2 * PORT_DESCRIPTORS + OUTBOX_FRAMES;
    }
    return buffers;
}

size_t dataplane_eal_bytes(const struct config *config)
{
    /* A reload makes its lists while the old ones are in use. */
    return EAL_BASE_BYTES + mirror_eal_bytes(config) + 2 * rolls_eal_bytes(config) +
           frame_pool_bytes(buffers_per_worker(config) * config->cores.worker_count);
}

static int node_of_core(unsigned core)
{
    int node = numa_available() >= 0 ? numa_node_of_cpu((int)core) : 0;

    return node >= 0 && node < RTE_MAX_NUMA_NODES ? node : 0;
}

/* Workers on one node share a pool, since frames that are handed off cross between them. */
static bool make_pools(struct dataplane *dataplane, struct port_plan *plan, struct error *error)
{
    const struct config_cores *cores = &dataplane->config->cores;
    size_t buffers[RTE_MAX_NUMA_NODES] = {0};
    bool for_dma = devices_include_pci(dataplane->config);

    for (size_t i = 0; i < cores->worker_count; i++) {
        plan->nodes[i] = node_of_core(cores->workers[i]);
        buffers[plan->nodes[i]] += buffers_per_worker(dataplane->config);
    }
    for (size_t i = 0; i < cores->worker_count; i++) {
        int node = plan->nodes[i];
        char name[RTE_MEMPOOL_NAMESIZE];

        snprintf(name, sizeof name, "frames%d", node);
        if (!dataplane->pools[node])
            dataplane->pools[node] = frame_pool_create(name, buffers[node], node, for_dma);
        if (!dataplane->pools[node])
            return error_set(error,
                             "no room for %zu MB of buffers on NUMA node %d: add huge pages there, "
                             "or lower limits.buffers",
                             frame_pool_bytes(buffers[node]) >> 20, node);
        plan->pools[i] = dataplane->pools[node];
    }
    return true;
}

static bool open_ports(struct dataplane *dataplane, size_t *port_of_link, struct steering *steering,
                       struct error *error)
{
    const struct config *config = dataplane->config;

    for (size_t i = 0; i < config->link_count; i++) {
        size_t first = device_first_link(config, i);
        struct port *port = &dataplane->ports[dataplane->port_count];

        if (first < i) {
            port_of_link[i] = port_of_link[first];
            continue;
        }
        if (!port_open(port, &config->links[i], dataplane->port_count, steering->workers, error))
            return error_set(error, "link \"%s\": %s", config->links[i].name, error->message);
        port_of_link[i] = dataplane->port_count++;
        steering->slots = MIN(steering->slots, port_steering_slots(port));
    }
    return true;
}

static bool needs_all_frames(const struct config *config, const struct port *port)
{
    for (size_t i = 0; i < config->link_count; i++) {
        const struct config_link *link = &config->links[i];

        for (size_t j = 0; strcmp(link->device, port->device) == 0 && j < link->address_count;
             j++) {
            if (link->vlan || !address_is_v4(&link->addresses[j].address))
                return true;
        }
    }
    return false;
}

static bool start_links(struct dataplane *dataplane, const struct secrets *secrets,
                        struct port_plan *plan, struct error *error)
{
    const struct config *config = dataplane->config;
    struct steering *steering = &dataplane->steering;
    struct device_traits devices[CONFIG_MAX_LINKS];
    size_t port_of_link[CONFIG_MAX_LINKS] = {0};

    steering->slots = STEERING_SLOTS;
    steering->workers = (uint16_t)config->cores.worker_count;
    steering_set_key(steering, secrets->rss);
    plan->steering = steering;
    if (!open_ports(dataplane, port_of_link, steering, error))
        return false;
    for (size_t i = 0; i < dataplane->port_count; i++) {
        plan->needs_all_frames = needs_all_frames(config, &dataplane->ports[i]);
        if (!port_start(&dataplane->ports[i], plan, error))
            return false;
    }
    for (size_t i = 0; i < config->link_count; i++)
        devices[i] = dataplane->ports[port_of_link[i]].traits;
    return topology_init(&dataplane->topology, config, devices, steering) ||
           error_set(error, "out of memory");
}

static bool shares_core(const struct config_cores *cores, size_t worker)
{
    for (size_t i = 0; i < cores->worker_count; i++) {
        if (i != worker && cores->workers[i] == cores->workers[worker])
            return true;
    }
    return cores->workers[worker] == cores->control;
}

struct proxy_setup dataplane_proxy_setup(const struct dataplane *dataplane,
                                         const struct config *config, struct worker *worker)
{
    return (struct proxy_setup){
        .config = config,
        .net = &worker->net,
        .decisions = config->decision_log ? dataplane->decisions[worker->index] : NULL,
        .audit = config->audit_log ? dataplane->audits[worker->index] : NULL,
        .meter = dataplane->meters[worker->index],
        .fleet = dataplane->fleet,
        .worker = worker->index,
        .connections = share_of(config->limits.connections, config),
        .node = worker->node,
    };
}

static bool add_worker(struct dataplane *dataplane, const struct port_plan *plan,
                       const struct secrets *secrets, nanos now)
{
    const struct config *config = dataplane->config;
    unsigned index = (unsigned)dataplane->worker_count;
    struct worker *worker = memory_reserve(sizeof *worker, plan->nodes[index], MEMORY_RESIDENT);

    if (!worker)
        return false;
    worker->index = index;
    worker->core = config->cores.workers[index];
    worker->node = plan->nodes[index];
    worker->shares_core = shares_core(&config->cores, index);
    worker->worker_count = config->cores.worker_count;
    worker->port_count = dataplane->port_count;
    for (size_t i = 0; i < dataplane->port_count; i++) {
        worker->ports[i].id = dataplane->ports[i].id;
        worker->ports[i].queue = dataplane->ports[i].queues == 1 ? 0 : (uint16_t)index;
    }
    net_init(&worker->net, &dataplane->topology, index, plan->pools[index],
             share_of(config->limits.buffers, config), (millis)(now / MILLISECOND));

    struct proxy_setup setup = dataplane_proxy_setup(dataplane, config, worker);

    setup.judge = policy_judge(dataplane->policy, index);
    setup.boards = dataplane->boards;
    setup.key = secrets->tcp;
    if (!proxy_init(&worker->proxy, &setup)) {
        memory_release(worker);
        return false;
    }
    dataplane->workers[dataplane->worker_count++] = worker;
    return true;
}

bool dataplane_make_outlets(struct dataplane *dataplane, const struct config *config, size_t worker,
                            int node)
{
    if (config->decision_log && !dataplane->decisions[worker])
        dataplane->decisions[worker] = decision_ring_create(node);
    if (config->audit_log && !dataplane->audits[worker])
        dataplane->audits[worker] =
            audit_trail_create(config->limits.connections + 1, config->audit_refuses, node);
    if (config_has_meters(config) && !dataplane->meters[worker])
        dataplane->meters[worker] = meter_create(&dataplane->policy_key, node);
    return (dataplane->decisions[worker] || !config->decision_log) &&
           (dataplane->audits[worker] || !config->audit_log) &&
           (dataplane->meters[worker] || !config_has_meters(config));
}

static bool assemble(struct dataplane *dataplane, const struct secrets *secrets, nanos now,
                     struct error *error)
{
    const struct config *config = dataplane->config;
    size_t workers = config->cores.worker_count;
    struct port_plan plan = {0};

    if (!make_pools(dataplane, &plan, error) || !start_links(dataplane, secrets, &plan, error))
        return false;
    dataplane->policy = policy_create(config, &secrets->policy, plan.nodes, workers, error);
    if (!dataplane->policy)
        return false;
    for (size_t i = 0; i < workers; i++) {
        if (!dataplane_make_outlets(dataplane, config, i, plan.nodes[i]))
            return error_set(error, "out of memory");
    }
    dataplane->boards = proxy_reserve_boards(config);
    dataplane->fleet = fleet_create(workers);
    if (!dataplane->boards || !dataplane->fleet)
        return error_set(error, "out of memory");
    fleet_follow(dataplane->fleet, config, &dataplane->topology);
    while (dataplane->worker_count < workers) {
        if (!add_worker(dataplane, &plan, secrets, now))
            return error_set(error,
                             "not enough memory for %u connections: lower limits.connections",
                             config->limits.connections);
    }
    if (!mirror_init(&dataplane->mirror, config, dataplane->workers, dataplane->decisions,
                     &secrets->mirror, error))
        return false;
    return handoff_connect(dataplane->workers, workers, dataplane->ports, dataplane->port_count) ||
           error_set(error, "out of memory");
}

struct dataplane *dataplane_create(const struct config *config, const struct secrets *secrets,
                                   nanos now, struct error *error)
{
    struct dataplane *dataplane =
        memory_reserve(sizeof *dataplane, MEMORY_ANY_NODE, MEMORY_RESIDENT);

    if (!dataplane) {
        error_set(error, "out of memory");
        return NULL;
    }
    dataplane->config = config;
    dataplane->policy_key = secrets->policy;
    if (assemble(dataplane, secrets, now, error))
        return dataplane;
    dataplane_destroy(dataplane);
    return NULL;
}

void dataplane_use_keyring(struct dataplane *dataplane, struct tls_keyring *keyring)
{
    for (size_t i = 0; i < dataplane->worker_count; i++) {
        struct handshakes *handshakes = dataplane->workers[i]->proxy.handshakes;

        if (handshakes)
            tls_engine_offer(&handshakes->engine, keyring);
    }
}

void dataplane_launch(struct dataplane *dataplane)
{
    for (size_t i = 0; i < dataplane->worker_count; i++)
        rte_eal_remote_launch(worker_main, dataplane->workers[i], eal_worker_lcore(i));
    dataplane->is_launched = true;
}

void dataplane_give_order(struct dataplane *dataplane, enum worker_order order)
{
    for (size_t i = 0; i < dataplane->worker_count; i++)
        atomic_store_explicit(&dataplane->workers[i]->order, order, memory_order_release);
}

void dataplane_drain(struct dataplane *dataplane)
{
    dataplane_give_order(dataplane, WORKER_DRAIN);
}

bool dataplane_has_fulfilled(const struct dataplane *dataplane, enum worker_order order)
{
    for (size_t i = 0; i < dataplane->worker_count; i++) {
        if (atomic_load_explicit(&dataplane->workers[i]->order_fulfilled, memory_order_acquire) !=
            order)
            return false;
    }
    return true;
}

/* Relaxed: the flags guard no other data. */
bool dataplane_have_all_turned(struct dataplane *dataplane)
{
    for (size_t i = 0; i < dataplane->worker_count; i++) {
        if (!atomic_load_explicit(&dataplane->workers[i]->has_turned, memory_order_relaxed))
            return false;
    }
    for (size_t i = 0; i < dataplane->worker_count; i++)
        atomic_store_explicit(&dataplane->workers[i]->has_turned, false, memory_order_relaxed);
    return true;
}

bool dataplane_is_drained(const struct dataplane *dataplane)
{
    return dataplane_has_fulfilled(dataplane, WORKER_DRAIN);
}

void dataplane_stop(struct dataplane *dataplane)
{
    if (!dataplane->is_launched)
        return;
    dataplane_give_order(dataplane, WORKER_RESET);
    while (!dataplane_has_fulfilled(dataplane, WORKER_RESET))
        usleep(1000);
    dataplane_give_order(dataplane, WORKER_STOP);
    rte_eal_mp_wait_lcore();
    dataplane->is_launched = false;
}

void dataplane_destroy(struct dataplane *dataplane)
{
    if (!dataplane)
        return;
    dataplane_stop(dataplane);
    mirror_uninit(&dataplane->mirror, dataplane->workers, dataplane->worker_count);
    for (size_t i = 0; i < dataplane->worker_count; i++) {
        handoff_disconnect(dataplane->workers[i]);
        intake_uninit(&dataplane->workers[i]->intake);
        proxy_uninit(&dataplane->workers[i]->proxy);
        net_uninit(&dataplane->workers[i]->net);
        memory_release(dataplane->workers[i]);
    }
    for (size_t i = 0; i < CONFIG_MAX_WORKERS; i++) {
        decision_ring_destroy(dataplane->decisions[i]);
        audit_trail_destroy(dataplane->audits[i]);
        meter_destroy(dataplane->meters[i]);
    }
    memory_release(dataplane->fleet);
    memory_release(dataplane->boards);
    if (dataplane->policy)
        policy_destroy(dataplane->policy);
    topology_uninit(&dataplane->topology);
    for (size_t i = 0; i < dataplane->port_count; i++)
        port_close(&dataplane->ports[i]);
    for (size_t node = 0; node < RTE_MAX_NUMA_NODES; node++)
        rte_mempool_free(dataplane->pools[node]);
    memory_release(dataplane);
}
