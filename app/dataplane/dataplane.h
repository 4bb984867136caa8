/* The ports, pools and workers of one gateway. `run`, `bench` and the simulations all build this.
 */
#pragma once

#include "dataplane/mirror.h"
#include "policy/audit.h"
#include "policy/meter.h"
#include "tls/keyring.h"

/* What keeps the gateway's hashes, cookies and sequence numbers from being guessed. */
struct secrets {
    struct hash_key tcp;
    struct hash_key policy;
    struct hash_key mirror;
    uint8_t rss[STEERING_KEY_BYTES];
};

struct dataplane {
    const struct config *config;
    struct policy *policy;
    struct hash_key policy_key;
    struct fleet *fleet;
    struct gate_board *boards;
    struct steering steering; /* drivers keep a pointer to its key */
    struct topology topology;
    struct port ports[CONFIG_MAX_LINKS];
    size_t port_count;
    struct mirror mirror;
    struct rte_mempool *pools[RTE_MAX_NUMA_NODES];
    struct worker *workers[CONFIG_MAX_WORKERS];
    size_t worker_count;
    struct decision_ring *decisions[CONFIG_MAX_WORKERS]; /* NULL until a config needs them */
    struct audit_trail *audits[CONFIG_MAX_WORKERS + 1];  /* likewise; the last is always NULL */
    struct meter *meters[CONFIG_MAX_WORKERS + 1];        /* likewise */
    bool is_launched;
};

bool secrets_choose(struct secrets *secrets, struct error *error);

/* How much memory to give eal_start() for this config. */
size_t dataplane_eal_bytes(const struct config *config);

/* Opens and starts the ports. Nothing is received until the workers take turns. */
struct dataplane *dataplane_create(const struct config *config, const struct secrets *secrets,
                                   nanos now, struct error *error);

/* Every TLS handshake that begins after this uses `keyring`, which stays the caller's to drop. Open
 * connections carry on. It may be called while the workers run. */
void dataplane_use_keyring(struct dataplane *dataplane, struct tls_keyring *keyring);

/* Starts each worker on its core. */
void dataplane_launch(struct dataplane *dataplane);

/* Whether every worker has been round its loop since this last returned true. */
bool dataplane_have_all_turned(struct dataplane *dataplane);

/* These four are for changeover.c. The outlets are the ways by which a worker tells the control
 * core of its requests: those that it lacks are made. A setup lacks its judge, boards and key. */
bool dataplane_make_outlets(struct dataplane *dataplane, const struct config *config, size_t worker,
                            int node);
struct proxy_setup dataplane_proxy_setup(const struct dataplane *dataplane,
                                         const struct config *config, struct worker *worker);
void dataplane_give_order(struct dataplane *dataplane, enum worker_order order);
bool dataplane_has_fulfilled(const struct dataplane *dataplane, enum worker_order order);

void dataplane_drain(struct dataplane *dataplane);
bool dataplane_is_drained(const struct dataplane *dataplane);

/* Resets the connections that are left, and returns once the workers have left their loops. */
void dataplane_stop(struct dataplane *dataplane);

/* Stops the workers and closes the ports. Accepts NULL. */
void dataplane_destroy(struct dataplane *dataplane);
