#include "dataplane/hints.h"

#include <rte_eal.h>

#include "dataplane/describe.h"
#include "dataplane/device.h"

static void hint_at_distance(const struct dataplane *dataplane, const struct port *port,
                             json_t *hints)
{
    for (size_t i = 0; port->node >= 0 && i < dataplane->worker_count; i++) {
        const struct worker *worker = dataplane->workers[i];

        if (worker->node != port->node)
            json_array_append_new(
                hints,
                json_sprintf("core %u is on NUMA node %d and device %s on node %d, so its "
                             "frames cross between nodes; choose cores on node %d",
                             worker->core, worker->node, port->device, port->node, port->node));
    }
}

void hints_on_setup(const struct dataplane *dataplane, json_t *hints)
{
    const struct config *config = dataplane->config;

    for (size_t i = 0; i < dataplane->port_count; i++) {
        if (device_kind(dataplane->ports[i].device) == DEVICE_PCI)
            hint_at_distance(dataplane, &dataplane->ports[i], hints);
    }
    if (devices_include_pci(config) && !rte_eal_has_hugepages())
        json_array_append_new(hints, json_sprintf("running without huge pages, which costs speed; "
                                                  "reserve %zu MB of them (vm.nr_hugepages)",
                                                  dataplane_eal_bytes(config) >> 20));
    for (size_t i = 0; i < config->link_count; i++) {
        if (device_kernel_has_address(&config->links[i]))
            json_array_append_new(
                hints, json_sprintf("the kernel also has an address of link \"%s\", and will reset "
                                    "our connections; remove it with `ip address del`",
                                    config->links[i].name));
    }
}

static void hint_at_drops(const struct dataplane *dataplane, enum drop drop, const char *hint,
                          json_t *hints)
{
    if (dataplane_total(dataplane, &dataplane->workers[0]->net.drops[drop]))
        json_array_append_new(hints, json_sprintf("%s: %s", drop_name(drop), hint));
}

void hints_on_traffic(const struct dataplane *dataplane, json_t *hints)
{
    const struct topology *topology = &dataplane->topology;

    hint_at_drops(dataplane, DROP_CHECKSUM_UNFINISHED,
                  "a sender leaves its checksums to an offload that never runs, as on a veth; run "
                  "`ethtool -K DEV tx off` on the other end",
                  hints);
    hint_at_drops(dataplane, DROP_FRAME_OVERSIZE,
                  "frames are longer than an MTU of 1500, from jumbo frames or segmentation "
                  "offload; run `ethtool -K DEV tso off gso off gro off` on both ends",
                  hints);
    hint_at_drops(dataplane, DROP_BUFFERS_LOW, "slow peers hold most buffers; raise limits.buffers",
                  hints);
    hint_at_drops(dataplane, DROP_CONNECTIONS_FULL,
                  "every connection has a request under way; raise limits.connections", hints);
    hint_at_drops(dataplane, DROP_ADDRESS_FULL,
                  "an address is at limits.connections_per_address; if it is a proxy, add it to "
                  "clients.trusted_proxies",
                  hints);
    for (size_t i = 0; i < topology->neighbour_count; i++) {
        const struct neighbour *neighbour = &topology->neighbours[i];

        if (!atomic_load_explicit(&neighbour->mac, memory_order_relaxed) &&
            !atomic_load_explicit(&neighbour->is_left, memory_order_relaxed))
            json_array_append_new(hints,
                                  json_sprintf("%s on link \"%s\" has not answered %s",
                                               address_string(&neighbour->address).bytes,
                                               topology->links[neighbour->link].config->name,
                                               address_is_v4(&neighbour->address) ? "ARP" : "NDP"));
    }
}
