/* What no device here can show in use. net_null at least keeps the RSS settings that it is given.
 */
#include <rte_bus_vdev.h>

#include "../net/stand.h"
#include "dataplane/hints.h"
#include "harness.h"

#define WORKERS 3

static void check_redirection(const struct port *port, const struct steering *steering)
{
    struct rte_eth_rss_reta_entry64 groups[2] = {{.mask = UINT64_MAX}, {.mask = UINT64_MAX}};

    REQUIRE(rte_eth_dev_rss_reta_query(port->id, groups, 128) == 0);
    for (uint32_t hash = 0; hash < 1000; hash++)
        CHECK_EQUAL(groups[hash % 128 / 64].reta[hash % 64],
                    steering_worker_of_hash(steering, hash));
}

STAND_TEST(port, a_device_with_rss_gets_a_queue_for_each_worker_and_our_table)
{
    struct config_link link = {.name = "null", .device = "net_null7"};
    struct steering steering = {.workers = WORKERS};
    struct port_plan plan = {.steering = &steering};
    struct error error = {""};
    struct port port;

    for (size_t i = 0; i < WORKERS; i++)
        plan.pools[i] = stand.net.buffers.pool;
    REQUIRE(port_open(&port, &link, 0, WORKERS, &error));
    steering.slots = port_steering_slots(&port);
    CHECK(port.has_rss && port.queues == WORKERS && steering.slots == 128);
    REQUIRE(port_start(&port, &plan, &error));
    check_redirection(&port, &steering);
    port_close(&port);
    rte_vdev_uninit(link.device);
}

TEST(hints, a_core_on_another_node_than_its_nic_is_named)
{
    static struct worker near = {.core = 2, .node = 1};
    static struct worker far = {.core = 9, .node = 0};
    static struct config config;
    static struct dataplane dataplane = {
        .config = &config,
        .ports = {{.device = "0000:3b:00.0", .node = 1}, {.device = "0000:5e:00.0", .node = -1}},
        .port_count = 2,
        .workers = {&near, &far},
        .worker_count = 2,
    };
    json_t *hints = json_array();

    hints_on_setup(&dataplane, hints);
    REQUIRE(json_array_size(hints) == 1);
    CHECK_HOLDS(text_of(json_string_value(json_array_get(hints, 0))),
                "core 9 is on NUMA node 0 and device 0000:3b:00.0 on node 1");
    json_decref(hints);
}
