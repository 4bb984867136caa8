/* The mirror ports of a gateway. The network stack knows nothing of them, so nothing is ever sent
 * there. */
#pragma once

#include "dataplane/worker.h"
#include "policy/decisions.h"

struct mirror {
    struct rte_mempool *pool; /* of buffers that hold a jumbo frame */
    struct port ports[CONFIG_MAX_LINKS];
    size_t port_count;
};

/* What its pool takes on huge pages. */
size_t mirror_eal_bytes(const struct config *config);

/* Starts the config's mirror ports, if it has any, and gives each worker a watcher. `decisions` has
 * each worker's ring, or NULL. */
bool mirror_init(struct mirror *mirror, const struct config *config, struct worker *const *workers,
                 struct decision_ring *const *decisions, const struct hash_key *key,
                 struct error *error);

/* The workers must have stopped. Safe after a failure. */
void mirror_uninit(struct mirror *mirror, struct worker *const *workers, size_t worker_count);
