/* A whole gateway on in-memory ports, and the network around it: wires, and a TCP stack
 * that can be both its clients and its servers. `bench`, the demo's fallback and the simulations
 * put traffic on it. */
#pragma once

#include "bench/wire.h"
#include "dataplane/dataplane.h"

enum rig_link {
    RIG_OUTSIDE,
    RIG_MAIN,
    RIG_QUARANTINE,
    RIG_LINKS,
};

/* The gateway's config is these links, a service like this one, and any policy. */
#define RIG_LINKS_YAML                                                                             \
    "links:\n"                                                                                     \
    "  outside: {device: net_ring_outside, addresses: [198.18.0.1/16, '2001:db8::1/48']}\n"        \
    "  main: {device: net_ring_main, addresses: [198.19.1.1/24, '2001:db8:1::1/64']}\n"            \
    "  quarantine: {device: net_ring_quarantine, addresses: [198.19.2.1/24]}\n"
#define RIG_SERVICE_YAML                                                                           \
    "services:\n"                                                                                  \
    "  api:\n"                                                                                     \
    "    listen: [198.18.0.1:80, '[2001:db8::1]:80']\n"                                            \
    "    pools: {main: [198.19.1.2:8080, 198.19.1.3:8080], quarantine: [198.19.2.2:8080]}\n"

#define RIG_CLIENT_ADDRESSES 60000 /* of each family */
#define RIG_FIRST_CLIENT     256   /* in the last 16 bits of the network */

/* Less than a worker's, so that it has the first replies while the far side works on the rest. */
#define RIG_BURST 16

struct rig_setup {
    const struct config *config;
    struct secrets secrets;
    bool has_one_queue;   /* so that the workers hand frames on, where they would have had RSS */
    uint32_t connections; /* on the far side, clients and servers together */
    uint32_t buffers;
    size_t slot_bytes;
    nanos now;
};

struct rig {
    struct dataplane *gateway;
    struct wire wires[RIG_LINKS];
    struct rte_mempool *wire_pool; /* what the gateway receives into */

    /* The far side. Its accepted connections are the servers'. */
    struct rte_mempool *pool;
    struct config *config;
    struct topology topology;
    struct net net;
    struct tcp_stack stack;
};

/* Runs the gateway's workers on the cores that this process may use, after the first. */
void rig_choose_cores(struct config_cores *cores, size_t workers);

/* Starts EAL with enough memory for this rig. */
bool rig_start_eal(const struct rig_setup *setup, struct error *error);

struct rig *rig_create(const struct rig_setup *setup, struct error *error);
void rig_destroy(struct rig *rig);

/* The flow and path of a client, less its port. Clients differ in address up to the limit above. */
void rig_client_way(const struct rig *rig, uint32_t client, bool is_v6, struct flow *flow,
                    struct path *path);
struct tcp *rig_connect(struct rig *rig, uint32_t client, bool is_v6);

/* The other way round, for an IPv4 client. */
static inline uint32_t rig_client_of(const struct flow *flow)
{
    return (uint16_t)be32toh(flow->local.words[3]) - RIG_FIRST_CLIENT;
}

/* The two halves of the far side's turn over a faultless network; each returns how many frames it
 * moved. `attend` is called whenever tcp_next_ready() may have something. */
unsigned rig_receive(struct rig *rig, nanos now, void (*attend)(void *context), void *context);
unsigned rig_send(struct rig *rig);
