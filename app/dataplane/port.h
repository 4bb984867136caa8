/* A DPDK port, with a queue pair for each worker if it can spread flows over them, or else one. */
#pragma once

#include <rte_ethdev.h>

#include "net/topology.h"

#define PORT_DESCRIPTORS 1024

struct port {
    const char *device;
    uint16_t id;
    uint16_t queues;
    uint16_t owner; /* the worker that serves a single queue */
    int node;
    bool is_mirror;
    bool has_rss;
    bool is_started;
    bool made_promiscuous;
    struct device_traits traits;
};

struct port_plan {
    const struct steering *steering;
    struct rte_mempool *pools[CONFIG_MAX_WORKERS]; /* for each worker's receive queue */
    int nodes[CONFIG_MAX_WORKERS];
    bool needs_all_frames; /* a VLAN or IPv6 is in use, which a kernel's own filters know nothing of
                            */
};

/* Opens the device of `link` as port number `index`, and decides on its queues. */
bool port_open(struct port *port, const struct config_link *link, size_t index, size_t workers,
               struct error *error);

/* The size of its RSS redirection table, or STEERING_SLOTS if that sets no limit. */
uint16_t port_steering_slots(const struct port *port);

bool port_start(struct port *port, const struct port_plan *plan, struct error *error);
void port_close(struct port *port);

bool port_is_up(const struct port *port);
