#include "base/units.h"
#include "cli/access.h"
#include "cli/gateway.h"
#include "cli/heavy.h"
#include "cli/members.h"
#include "cli/shares.h"
#include "cli/table.h"

static const struct member_column link_columns[] = {
    {"LINK", "name", false},
    {"DEVICE", "device", false},
    {"VLAN", "vlan", true},
    {"UP", "up", false},
    {"MAC", "mac", false},
    {"QUEUES", "queues", true},
    {"SPREADING", "spreading", false},
    {"OFFLOAD", "checksum_offload", false},
};

static const struct member_column worker_columns[] = {
    {"CORE", "core", true},
    {"NODE", "node", true},
    {"CONNECTIONS", "connections", true},
    {"REQUESTS", "requests", true},
    {"FRAMES IN", "frames_in", true},
    {"FRAMES OUT", "frames_out", true},
    {"HANDED OFF", "frames_handed_off", true},
    {"BUSY MS", "busy_ms", true},
};

static const struct member_column server_columns[] = {
    {"SERVICE", "service", false},  {"POOL", "pool", false},
    {"SERVER", "address", false},   {"STATE", "state", false},
    {"ACTIVE", "active", true},     {"OPEN", "connections", true},
    {"REQUESTS", "requests", true}, {"UNREACHED", "connect_failures", true},
};

static const struct member_column queue_columns[] = {
    {"SERVICE", "service", false},
    {"LANE", "lane", false},
    {"POOL", "pool", false},
    {"ACTIVE", "active", true},
    {"MAX CONCURRENT", "max_concurrent", true},
    {"WAITING", "waiting", true},
    {"QUEUE", "queue", true},
};

static json_int_t number_in(const json_t *reply, const char *group, const char *key)
{
    return member_integer(json_object_get(reply, group), key);
}

static void add_fault(struct table *table, const json_t *reply, const char *group)
{
    const json_t *fault = json_object_get(json_object_get(reply, group), "fault");

    if (!fault)
        return;
    table_add(table, "%s", "");
    table_add(table, "last fault: %s", json_string_value(fault));
    table_style(table, STYLE_YELLOW);
}

static void add_cluster(struct table *table, const json_t *reply)
{
    const json_t *cluster = json_object_get(reply, "cluster");
    const char *name = member_text(cluster, "name");
    const char *server = member_text(cluster, "nats");
    nanos lasted = (nanos)number_in(reply, "cluster", "state_seconds") * SECOND;

    table_add(table, "cluster");
    if (member_is_true(cluster, "connected")) {
        table_add(table, "%s, connected to %s; %zu other boxes, %lld in this site", name, server,
                  json_array_size(json_object_get(cluster, "boxes")),
                  number_in(reply, "cluster", "neighbours"));
    } else {
        table_add(table, "%s, alone for %s, without %s", name, duration_string(lasted).bytes,
                  server);
        table_style(table, STYLE_YELLOW);
    }
    add_fault(table, reply, "cluster");
}

/* A row for each of these that is configured. */
static void add_outlets(struct table *table, const json_t *reply)
{
    if (number_in(reply, "reloads", "done") || number_in(reply, "reloads", "failed")) {
        table_add(table, "reloads");
        table_add(table, "%lld done, %lld failed", number_in(reply, "reloads", "done"),
                  number_in(reply, "reloads", "failed"));
        add_fault(table, reply, "reloads");
    }
    if (json_object_get(reply, "cluster"))
        add_cluster(table, reply);
    if (json_object_get(reply, "api")) {
        table_add(table, "api port");
        table_add(table, "%lld connected, %lld evicted, %lld calls without the token",
                  number_in(reply, "api", "connections"), number_in(reply, "api", "evicted"),
                  number_in(reply, "api", "unauthorised"));
    }
    if (member_is_true(json_object_get(reply, "capture"), "running")) {
        table_add(table, "capture");
        table_add(table, "%lld frames so far, %lld lost", number_in(reply, "capture", "frames"),
                  number_in(reply, "capture", "lost"));
    }
    if (json_object_get(reply, "store")) {
        table_add(table, "store");
        table_add(table, "%lld changes pending, %lld commits, %lld failed",
                  number_in(reply, "store", "pending"), number_in(reply, "store", "commits"),
                  number_in(reply, "store", "failures"));
        add_fault(table, reply, "store");
    }
    if (json_object_get(reply, "decisions")) {
        table_add(table, "decisions");
        table_add(table, "%lld written, %lld dropped", number_in(reply, "decisions", "written"),
                  number_in(reply, "decisions", "dropped"));
        add_fault(table, reply, "decisions");
    }
    if (json_object_get(reply, "audit")) {
        table_add(table, "audit");
        table_add(table, "%lld written, %lld dropped, %lld requests refused while it lagged",
                  number_in(reply, "audit", "written"), number_in(reply, "audit", "dropped"),
                  number_in(reply, "audit", "refused"));
        add_fault(table, reply, "audit");
    }
    if (json_object_get(reply, "webhooks")) {
        table_add(table, "webhooks");
        table_add(table, "%lld delivered, %lld pending, %lld failed, %lld dropped",
                  number_in(reply, "webhooks", "delivered"),
                  number_in(reply, "webhooks", "pending"), number_in(reply, "webhooks", "failed"),
                  number_in(reply, "webhooks", "dropped"));
        add_fault(table, reply, "webhooks");
    }
}

static void print_summary(const json_t *reply)
{
    json_int_t uptime = member_integer(reply, "uptime_seconds");
    bool has_huge_pages = member_is_true(json_object_get(reply, "buffers"), "huge_pages");
    struct table table = {.column_count = 2};

    table_add(&table, "spillway");
    table_add(&table, "%s, %s for %s", member_text(reply, "version"), member_text(reply, "state"),
              duration_string((nanos)uptime * SECOND).bytes);
    table_add(&table, "requests");
    table_add(&table, "%lld main, %lld quarantine, %lld rejected; %lld waiting by a rule",
              number_in(reply, "requests", "main"), number_in(reply, "requests", "quarantine"),
              number_in(reply, "requests", "rejected"), number_in(reply, "accounting", "waiting"));
    table_add(&table, "clients");
    table_add(&table, "%lld active, %lld in quarantine, %lld suspended",
              number_in(reply, "accounting", "clients"),
              number_in(reply, "accounting", "quarantined"),
              number_in(reply, "accounting", "suspended"));
    table_add(&table, "connections");
    table_add(&table, "%lld of %lld from clients, %lld to servers, %lld closing",
              number_in(reply, "connections", "clients"), number_in(reply, "connections", "limit"),
              number_in(reply, "connections", "servers"),
              number_in(reply, "connections", "closing"));
    table_add(&table, "buffers");
    table_add(&table, "%lld of %lld held, %s huge pages", number_in(reply, "buffers", "held"),
              number_in(reply, "buffers", "limit"), has_huge_pages ? "on" : "without");
    if (json_object_get(reply, "tls")) {
        table_add(&table, "tls");
        table_add(&table, "%lld connections, %lld handshakes waiting, %lld ms spent on handshakes",
                  number_in(reply, "tls", "connections"),
                  number_in(reply, "tls", "handshakes_waiting"),
                  number_in(reply, "tls", "handshake_ms"));
    }
    add_outlets(&table, reply);
    table_finish(&table, stdout);
}

static void print_rows(const json_t *rows, const struct member_column *columns, size_t column_count)
{
    if (!json_array_size(rows))
        return;
    putchar('\n');
    table_print_members(rows, columns, column_count, stdout);
}

/* Only those that have moved; --json has them all. */
static void print_counters(json_t *counters, const char *title)
{
    struct table table = {.columns = {{title, false}, {"COUNT", true}}, .column_count = 2};
    const char *name;
    json_t *count;

    json_object_foreach (counters, name, count) {
        if (json_integer_value(count)) {
            table_add(&table, "%s", name);
            table_add_json(&table, count);
        }
    }
    if (table.cell_count) {
        putchar('\n');
        table_finish(&table, stdout);
    }
}

/* The figures that say that a table was too small. */
static void print_shortages(const json_t *reply)
{
    json_t *accounting = json_object_get(reply, "accounting");
    json_t *shortages = json_object();
    const char *name;
    json_t *count;

    json_object_foreach (accounting, name, count) {
        if (strstr(name, "_full") || strcmp(name, "uncounted") == 0)
            json_object_set(shortages, name, count);
    }
    print_counters(shortages, "ACCOUNTING");
    json_decref(shortages);
}

static void print_status(const json_t *reply)
{
    const json_t *hints = json_object_get(reply, "hints");

    print_summary(reply);
    print_rows(json_object_get(reply, "links"), link_columns, COUNT_OF(link_columns));
    print_rows(json_object_get(reply, "workers"), worker_columns, COUNT_OF(worker_columns));
    print_rows(json_object_get(reply, "servers"), server_columns, COUNT_OF(server_columns));
    print_rows(json_object_get(reply, "queues"), queue_columns, COUNT_OF(queue_columns));
    shares_print(reply, stdout);
    access_print(reply, stdout);
    heavy_print(json_object_get(reply, "heavy"));
    print_counters(json_object_get(reply, "tracing"), "TRACING");
    print_counters(json_object_get(reply, "mirror"), "MIRROR");
    print_counters(json_object_get(json_object_get(reply, "cluster"), "faults"), "CLUSTER");
    print_shortages(reply);
    print_counters(json_object_get(reply, "events"), "EVENT");
    print_counters(json_object_get(reply, "drops"), "DROPPED FRAMES");
    for (size_t i = 0; i < json_array_size(hints); i++) {
        printf("\n%shint:%s ", terminal_style(stdout, STYLE_YELLOW),
               terminal_style(stdout, STYLE_PLAIN));
        terminal_write(stdout, text_of(json_string_value(json_array_get(hints, i))));
        putchar('\n');
    }
}

static enum command_status show_status(const struct invocation *invocation)
{
    return gateway_ask(invocation, "GET", "/v1/status", NULL, print_status);
}

const struct command command_status = {
    .name = "status",
    .summary = "Show the gateway's links, workers, servers and counters",
    .options = {&option_json, &option_socket},
    .run = show_status,
};
