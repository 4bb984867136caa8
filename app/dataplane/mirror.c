#include "dataplane/mirror.h"

#include "dataplane/device.h"
#include "dataplane/handoff.h"
#include "dataplane/pool.h"
#include "dataplane/watcher.h"

#define MIRROR_BUFFER_BYTES (RTE_PKTMBUF_HEADROOM + DEVICE_MIRROR_FRAME_BYTES)
#define BUFFERED_BYTES      (32 << 20) /* of each worker's observer */

/* Enough for full receive queues, hand-off rings and caches. */
static size_t buffer_count(const struct config *config)
{
    size_t workers = config->cores.worker_count;

    return config->mirror_count * PORT_DESCRIPTORS + (workers - 1) * HANDOFF_FRAMES +
           workers * 2 * FRAME_POOL_CACHE;
}

size_t mirror_eal_bytes(const struct config *config)
{
    return config->mirror_count ? frame_pool_bytes_of(buffer_count(config), MIRROR_BUFFER_BYTES)
                                : 0;
}

static bool start_ports(struct mirror *mirror, const struct config *config, int node,
                        struct error *error)
{
    mirror->pool = frame_pool_create_of("mirror", buffer_count(config), MIRROR_BUFFER_BYTES, node,
                                        devices_include_pci(config));
    if (!mirror->pool)
        return error_set(error,
                         "no room for %zu MB of mirror buffers on NUMA node %d: add huge "
                         "pages there",
                         mirror_eal_bytes(config) >> 20, node);

    struct port_plan plan = {.pools = {mirror->pool}, .nodes = {node}};

    for (size_t i = config->link_count; i < config_links_with_mirrors(config); i++) {
        struct port *port = &mirror->ports[mirror->port_count];

        if (!port_open(port, &config->links[i], i, 1, error))
            return error_set(error, "link \"%s\": %s", config->links[i].name, error->message);
        mirror->port_count++;
        if (!port_start(port, &plan, error))
            return false;
    }
    return true;
}

static bool add_watcher(struct worker *worker, const struct config *config,
                        struct decision_ring *decisions, const struct hash_key *key)
{
    struct watcher *watcher = memory_reserve(sizeof *watcher, worker->node, MEMORY_RESIDENT);

    if (!watcher)
        return false;
    worker->watcher = watcher;
    watcher->decisions = decisions;
    watcher->proxy = &worker->proxy;
    watcher->frames_in = &worker->frames_in;
    watcher->frames_handed_off = &worker->frames_handed_off;
    watcher->observer = observer_create(&(struct observer_settings){
        .connections = (uint32_t)howmany(config->limits.connections, worker->worker_count),
        .buffered_bytes = BUFFERED_BYTES,
        .head_bytes = config->limits.head_bytes,
        .content_bytes = config_held_bytes(config),
        .key = *key,
        .node = worker->node,
        .memory_use = MEMORY_RESIDENT,
        .witness = watcher_witness(watcher),
    });
    return watcher->observer &&
           watcher_start_judging(watcher, config, worker->proxy.judge, worker->node);
}

static bool connect_watchers(const struct mirror *mirror, struct worker *const *workers,
                             const struct worker *receiver, const struct hash_key *key)
{
    struct watcher *watcher = receiver->watcher;

    watcher->key = *key;
    watcher->worker_count = receiver->worker_count;
    watcher->port_count = mirror->port_count;
    for (size_t i = 0; i < mirror->port_count; i++)
        watcher->port_ids[i] = mirror->ports[i].id;
    for (size_t i = 0; i < receiver->worker_count; i++) {
        if (workers[i] == receiver)
            continue;
        watcher->handoffs[i] = workers[i]->watcher->inbox = handoff_make_ring(workers[i]->node);
        if (!watcher->handoffs[i])
            return false;
    }
    watcher->decoder = decoder_create(key, receiver->node);
    return watcher->decoder != NULL;
}

bool mirror_init(struct mirror *mirror, const struct config *config, struct worker *const *workers,
                 struct decision_ring *const *decisions, const struct hash_key *key,
                 struct error *error)
{
    /* Ordinary ports with a single queue go to the first workers. */
    const struct worker *receiver = workers[config->cores.worker_count - 1];

    if (!config->mirror_count)
        return true;
    for (size_t i = 0; i < config->cores.worker_count; i++) {
        if (!add_watcher(workers[i], config, decisions[i], key))
            return error_set(error,
                             "not enough memory to watch %u connections: lower limits.connections",
                             config->limits.connections);
    }
    return start_ports(mirror, config, receiver->node, error) &&
           (connect_watchers(mirror, workers, receiver, key) || error_set(error, "out of memory"));
}

void mirror_uninit(struct mirror *mirror, struct worker *const *workers, size_t worker_count)
{
    for (size_t i = 0; i < worker_count && workers[i]->watcher; i++) {
        struct watcher *watcher = workers[i]->watcher;

        handoff_free_ring(watcher->inbox);
        decoder_destroy(watcher->decoder);
        observer_destroy(watcher->observer);
        docket_destroy(watcher->docket);
        memory_release(watcher->waiting.memory);
        memory_release(watcher);
    }
    for (size_t i = 0; i < mirror->port_count; i++)
        port_close(&mirror->ports[i]);
    rte_mempool_free(mirror->pool);
}
