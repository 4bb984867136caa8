#include "proxy/fleet.h"

#include <stdio.h>

#include "base/memory.h"
#include "control/servers.h"
#include "harness.h"

static struct fleet *fleet;
static struct config *config;
static struct topology topology;
static struct error error;

static void follow(const char *pools)
{
    const struct device_traits device = {.mtu = 1500};
    struct config *old = config;
    char yaml[512];

    snprintf(yaml, sizeof yaml,
             "links: {all: {device: eth0, addresses: [10.0.0.1/16]}}\n"
             "services: {api: {listen: [10.0.0.1:80], pools: {%s}}}\n",
             pools);
    config = config_parse(text_of(yaml), "fleet.yaml", CONFIG_LIVE, &error);
    REQUIRE(config);
    if (!fleet)
        fleet = fleet_create(0);
    topology_uninit(&topology);
    REQUIRE(topology_init(&topology, config, &device, &(struct steering){0}));
    CHECK(fleet_can_follow(fleet, config, &error));
    fleet_follow(fleet, config, &topology);
    config_free(old);
}

static void finish(void)
{
    topology_uninit(&topology);
    config_free(config);
    memory_release(fleet);
    config = NULL;
    fleet = NULL;
}

static struct fleet_server *add(const char *pool, const char *address)
{
    struct endpoint endpoint;

    REQUIRE(endpoint_parse(text_of(address), &endpoint));
    return fleet_add(fleet, fleet_find_pool(fleet, "api", pool), &endpoint, &error);
}

/* The port and state of each that is listed. */
static struct text listed(void)
{
    static char bytes[256];
    struct writer writer = WRITER_ON(bytes);
    json_t *rows = servers_json(fleet);

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);

        writer_add(&writer,
                   text_of(strchr(json_string_value(json_object_get(row, "address")), ':')));
        writer_add(&writer, text_of(json_string_value(json_object_get(row, "state"))));
    }
    json_decref(rows);
    return writer_text(&writer);
}

TEST(fleet, an_operators_orders_outlast_a_config_for_as_long_as_they_apply)
{
    follow("main: [10.0.0.2:1, 10.0.0.2:2, 10.0.0.2:3]");
    fleet_set_duty(fleet, &fleet->servers[0], DUTY_DRAINING);
    fleet_set_duty(fleet, &fleet->servers[1], DUTY_REMOVED);
    CHECK(add("main", "10.0.0.9:9"));
    follow("main: [10.0.0.2:4, 10.0.0.2:2, 10.0.0.2:1]");
    CHECK_TEXT(listed(), ":1drained:9up:4up");
    CHECK(topology_neighbour(&topology, 0, &fleet->servers[3].way.next_hop) != NO_NEIGHBOUR);

    follow("main: [10.0.0.9:9]");
    CHECK_TEXT(listed(), ":9up");
    follow("main: [10.0.0.2:1, 10.0.0.2:2]");
    CHECK_TEXT(listed(), ":1up:2up");
    finish();
}

TEST(fleet, a_pool_that_leaves_the_config_serves_unlisted_until_the_next)
{
    follow("main: [10.0.0.2:1], quarantine: [10.0.0.3:2]");
    follow("main: [10.0.0.2:1]");
    CHECK_TEXT(listed(), ":1up");
    CHECK(!fleet_find_pool(fleet, "api", "quarantine"));
    CHECK_EQUAL(fleet->servers[1].duty, DUTY_SERVING);
    follow("main: [10.0.0.2:1]");
    CHECK_EQUAL(fleet->servers[1].duty, DUTY_REMOVED);
    finish();
}

TEST(fleet, a_number_is_used_again_only_once_its_connections_have_closed)
{
    static struct upstream upstreams[4];

    follow("main: [10.0.0.2:1]");
    fleet->worker_count = 1;
    fleet->upstreams[0] = upstreams;
    fleet_set_duty(fleet, add("main", "10.0.0.3:2"), DUTY_REMOVED);
    CHECK(topology.neighbours[1].is_left && !topology.neighbours[0].is_left);
    counter_set(&upstreams[1].connections, 1);
    CHECK(add("main", "10.0.0.3:3") == &fleet->servers[2]);
    CHECK(!topology.neighbours[1].is_left);
    counter_set(&upstreams[1].connections, 0);
    CHECK(add("main", "10.0.0.3:4") == &fleet->servers[1]);
    finish();
}
