#include "dataplane/describe.h"

#include "control/servers.h"
#include <rte_eal.h>

#include "dataplane/watcher.h"
#include "proxy/handshakes.h"

uint64_t dataplane_total(const struct dataplane *dataplane, const struct counter *first)
{
    ptrdiff_t offset = (const char *)first - (const char *)dataplane->workers[0];
    uint64_t total = 0;

    for (size_t i = 0; i < dataplane->worker_count; i++)
        total +=
            counter_read((const struct counter *)((const char *)dataplane->workers[i] + offset));
    return total;
}

static void set_number(json_t *object, const char *key, uint64_t number)
{
    json_object_set_new(object, key, json_integer((json_int_t)number));
}

static void add_number(json_t *object, const char *key, uint64_t number)
{
    set_number(object, key, (uint64_t)json_integer_value(json_object_get(object, key)) + number);
}

static json_t *describe_requests(const struct dataplane *dataplane)
{
    const struct proxy *first = &dataplane->workers[0]->proxy;
    json_t *requests = json_object();

    for (enum verdict_kind kind = 0; kind < VERDICT_KINDS; kind++)
        set_number(requests, verdict_name(kind),
                   dataplane_total(dataplane, &first->verdicts[kind]));
    return requests;
}

static json_t *describe_connections(const struct dataplane *dataplane)
{
    const struct tcp_stack *first = &dataplane->workers[0]->proxy.stack;
    uint64_t clients = dataplane_total(dataplane, &first->accepted_owned);
    uint64_t slots = dataplane_total(dataplane, &first->slots_used);
    uint64_t servers = 0;
    json_t *connections = json_object();

    for (uint32_t i = 0; i < dataplane->fleet->server_count; i++)
        servers += fleet_figures(dataplane->fleet, &dataplane->fleet->servers[i]).connections;
    set_number(connections, "clients", clients);
    set_number(connections, "servers", servers);
    set_number(connections, "closing", slots - MIN(slots, clients + servers));
    set_number(connections, "limit", dataplane->config->limits.connections);
    set_number(connections, "bytes_each", PROXY_SLOT_BYTES);
    return connections;
}

static json_t *describe_buffers(const struct dataplane *dataplane)
{
    json_t *buffers = json_object();

    set_number(buffers, "held",
               dataplane_total(dataplane, &dataplane->workers[0]->net.buffers.held));
    set_number(buffers, "limit", dataplane->config->limits.buffers);
    json_object_set_new(buffers, "huge_pages", json_boolean(rte_eal_has_hugepages()));
    return buffers;
}

static void add_device_drops(json_t *drops, const struct port *port)
{
    struct rte_eth_stats stats = {0};

    rte_eth_stats_get(port->id, &stats);
    add_number(drops, "device_queue_full", stats.imissed);
    add_number(drops, "device_no_buffer", stats.rx_nombuf);
    add_number(drops, "device_receive_error", stats.ierrors);
    add_number(drops, "device_transmit_error", stats.oerrors);
}

static json_t *describe_drops(const struct dataplane *dataplane)
{
    const struct net *first = &dataplane->workers[0]->net;
    json_t *drops = json_object();

    for (enum drop drop = DROP_NONE + 1; drop < DROP_COUNT; drop++)
        set_number(drops, drop_name(drop), dataplane_total(dataplane, &first->drops[drop]));
    for (size_t i = 0; i < dataplane->port_count; i++)
        add_device_drops(drops, &dataplane->ports[i]);
    for (size_t i = 0; i < dataplane->mirror.port_count; i++)
        add_device_drops(drops, &dataplane->mirror.ports[i]);
    return drops;
}

static json_t *describe_events(const struct dataplane *dataplane)
{
    const struct proxy *first = &dataplane->workers[0]->proxy;
    json_t *events = json_object();

    for (enum proxy_event event = 0; event < PROXY_EVENT_COUNT; event++)
        set_number(events, proxy_event_name(event),
                   dataplane_total(dataplane, &first->events[event]));
    for (enum tcp_event event = 0; event < TCP_EVENT_COUNT; event++)
        set_number(events, tcp_event_name(event),
                   dataplane_total(dataplane, &first->stack.events[event]));
    return events;
}

static json_t *describe_tls(const struct dataplane *dataplane, json_t *events)
{
    json_t *tls = json_object();

    for (size_t i = 0; i < dataplane->worker_count; i++) {
        const struct handshakes *handshakes = dataplane->workers[i]->proxy.handshakes;

        add_number(tls, "connections", counter_read(&handshakes->engine.sessions));
        add_number(tls, "handshakes_waiting", gate_crowd(&handshakes->board).waiting);
        add_number(tls, "handshake_ms", counter_read(&handshakes->busy_nanos) / MILLISECOND);
        for (enum tls_event event = 0; event < TLS_EVENT_COUNT; event++)
            add_number(events, tls_event_name(event),
                       counter_read(&handshakes->engine.events[event]));
    }
    return tls;
}

static const char *spreading_of(const struct dataplane *dataplane, const struct port *port)
{
    if (dataplane->worker_count == 1)
        return "none";
    return port->queues > 1 ? "rss" : "hand-off";
}

static json_t *describe_link(const struct dataplane *dataplane, const struct link *link)
{
    const struct port *port = &dataplane->ports[link->device.port];
    char mac[RTE_ETHER_ADDR_FMT_SIZE];
    json_t *addresses = json_array();

    rte_ether_format_addr(mac, sizeof mac, &link->device.mac);
    for (size_t i = 0; i < link->config->address_count; i++)
        json_array_append_new(addresses,
                              json_string(prefix_string(&link->config->addresses[i]).bytes));

    json_t *row = json_pack("{ss ss sb ss si so si ss sb}", "name", link->config->name, "device",
                            port->device, "up", port_is_up(port), "mac", mac, "mtu",
                            link->device.mtu, "addresses", addresses, "queues", port->queues,
                            "spreading", spreading_of(dataplane, port), "checksum_offload",
                            link->device.finishes_tcp_checksums);

    if (link->vlan)
        set_number(row, "vlan", link->vlan);
    return row;
}

static json_t *describe_mirror_link(const struct dataplane *dataplane, size_t index)
{
    const struct config *config = dataplane->config;
    const struct port *port = &dataplane->mirror.ports[index];

    return json_pack("{ss ss sb sb s[] si ss}", "name",
                     config->links[config->link_count + index].name, "device", port->device, "up",
                     port_is_up(port), "mirror", true, "addresses", "queues", port->queues,
                     "spreading", spreading_of(dataplane, port));
}

static json_t *describe_mirror(const struct dataplane *dataplane)
{
    json_t *counts = json_object();

    for (size_t i = 0; i < dataplane->worker_count; i++) {
        const struct watcher *watcher = dataplane->workers[i]->watcher;
        const struct counter *observed = observer_counters(watcher->observer);

        for (enum decode_result result = 0; result < DECODE_RESULTS; result++)
            add_number(counts, decode_result_name(result), counter_read(&watcher->decoded[result]));
        add_number(counts, "handoff_full", counter_read(&watcher->handoff_full));
        for (enum observer_count count = 0; count < OBSERVER_COUNTS; count++)
            add_number(counts, observer_count_name(count), counter_read(&observed[count]));
    }
    return counts;
}

static json_t *describe_worker(const struct worker *worker)
{
    json_t *row = json_pack("{si si}", "core", worker->core, "node", worker->node);

    set_number(row, "connections", counter_read(&worker->proxy.stack.accepted_owned));
    for (enum verdict_kind kind = 0; kind < VERDICT_KINDS; kind++)
        add_number(row, "requests", counter_read(&worker->proxy.verdicts[kind]));
    set_number(row, "frames_in", counter_read(&worker->frames_in));
    set_number(row, "frames_out", counter_read(&worker->frames_out));
    set_number(row, "frames_handed_off", counter_read(&worker->frames_handed_off));
    set_number(row, "busy_ms", counter_read(&worker->busy_nanos) / MILLISECOND);
    return row;
}

static const char *lane_name(enum lane lane)
{
    return lane == LANE_MAIN ? "main" : "quarantine";
}

/* Every worker's list of tallies has the same services, in the same order. */
static uint64_t tally_total(const struct dataplane *dataplane,
                            const struct service_tally *const *tallies, const struct counter *first)
{
    ptrdiff_t offset = (const char *)first - (const char *)tallies[0];
    uint64_t total = 0;

    for (size_t i = 0; i < dataplane->worker_count && tallies[i]; i++)
        total += counter_read((const struct counter *)((const char *)tallies[i] + offset));
    return total;
}

static json_t *describe_answers(const struct dataplane *dataplane,
                                const struct service_tally *const *tallies, enum lane lane)
{
    static const char *const class_names[] = {"1xx", "2xx", "3xx", "4xx", "5xx"};
    const struct answer_tally *first = &tallies[0]->answers[lane];
    json_t *classes = json_object();
    json_t *within = json_object();
    uint64_t count = 0;

    for (size_t i = 0; i < TALLY_STATUS_CLASSES; i++)
        set_number(classes, class_names[i], tally_total(dataplane, tallies, &first->classes[i]));
    for (unsigned i = 0; i < TALLY_BUCKETS; i++) {
        char bound[32] = "+Inf";

        if (i + 1 < TALLY_BUCKETS)
            snprintf(bound, sizeof bound, "%g", (double)tally_bound(i) / SECOND);
        count += tally_total(dataplane, tallies, &first->buckets[i]);
        set_number(within, bound, count);
    }
    return json_pack("{ss so s{so sI sf}}", "lane", lane_name(lane), "answers", classes, "latency",
                     "within_seconds", within, "count", (json_int_t)count, "sum_seconds",
                     (double)tally_total(dataplane, tallies, &first->nanos) / SECOND);
}

static json_t *describe_service(const struct dataplane *dataplane,
                                const struct service_tally *const *tallies)
{
    json_t *requests = json_object();
    json_t *lanes = json_array();

    for (enum verdict_kind kind = 0; kind < VERDICT_KINDS; kind++)
        set_number(requests, verdict_name(kind),
                   tally_total(dataplane, tallies, &tallies[0]->verdicts[kind]));
    for (enum lane lane = 0; *tallies[0]->service && lane < LANE_COUNT; lane++)
        json_array_append_new(lanes, describe_answers(dataplane, tallies, lane));
    return json_pack("{ss so so}", "service", tallies[0]->service, "requests", requests, "lanes",
                     lanes);
}

static json_t *describe_services(const struct dataplane *dataplane)
{
    const struct service_tally *tallies[CONFIG_MAX_WORKERS] = {0};
    json_t *rows = json_array();

    for (size_t i = 0; i < dataplane->worker_count; i++)
        tallies[i] = dataplane->workers[i]->proxy.tallies;
    while (tallies[0]) {
        json_array_append_new(rows, describe_service(dataplane, tallies));
        for (size_t i = 0; i < dataplane->worker_count && tallies[i]; i++)
            tallies[i] = tallies[i]->next;
    }
    return rows;
}

static json_t *describe_queue(const struct config_service *service, const struct approach *approach)
{
    const struct gate_setup *gate = &approach->gate.setup;
    struct gate_crowd crowd = gate_crowd(gate->board);

    return json_pack("{ss ss ss si si si si}", "service", service->name, "lane",
                     lane_name(approach->lane), "pool", approach->pool->name, "active",
                     crowd.seated, "max_concurrent", gate->seats, "waiting", crowd.waiting, "queue",
                     gate->places);
}

static json_t *describe_queues(const struct dataplane *dataplane)
{
    const struct config *config = dataplane->config;
    json_t *rows = json_array();

    for (size_t i = 0; i < config->service_count; i++) {
        for (size_t place = 0; place < config->services[i].pool_count; place++) {
            const struct approach *approach =
                proxy_approach(&dataplane->workers[0]->proxy, &config->services[i], place);

            if (approach->is_gated)
                json_array_append_new(rows, describe_queue(&config->services[i], approach));
        }
    }
    return rows;
}

void dataplane_describe(const struct dataplane *dataplane, json_t *status)
{
    json_t *links = json_array();
    json_t *workers = json_array();

    for (size_t i = 0; i < dataplane->topology.link_count; i++)
        json_array_append_new(links, describe_link(dataplane, &dataplane->topology.links[i]));
    for (size_t i = 0; i < dataplane->mirror.port_count; i++)
        json_array_append_new(links, describe_mirror_link(dataplane, i));
    for (size_t i = 0; i < dataplane->worker_count; i++)
        json_array_append_new(workers, describe_worker(dataplane->workers[i]));
    json_object_set_new(status, "requests", describe_requests(dataplane));
    json_object_set_new(status, "services", describe_services(dataplane));
    json_object_set_new(status, "connections", describe_connections(dataplane));
    json_object_set_new(status, "buffers", describe_buffers(dataplane));
    json_object_set_new(status, "links", links);
    json_object_set_new(status, "workers", workers);
    json_object_set_new(status, "servers", servers_json(dataplane->fleet));
    json_object_set_new(status, "queues", describe_queues(dataplane));
    json_object_set_new(status, "drops", describe_drops(dataplane));
    json_object_set_new(status, "events", describe_events(dataplane));
    if (dataplane->workers[0]->proxy.handshakes)
        json_object_set_new(status, "tls",
                            describe_tls(dataplane, json_object_get(status, "events")));
    if (dataplane->mirror.port_count)
        json_object_set_new(status, "mirror", describe_mirror(dataplane));
}
