#include "cli/access.h"
#include "cli/gateway.h"
#include "cli/members.h"
#include "cli/table.h"
#include "control/api.h"

static const struct command_option option_limit = {
    .name = "limit",
    .letter = 'n',
    .value = "N",
    .help = "how many rows to show (default: 20)",
};

static void add_row(struct table *table, const json_t *row)
{
    bool is_quarantined = member_is_true(row, "quarantined");

    table_add_json(table, json_object_get(row, "client"));
    table_add_json(table, json_object_get(row, "profile"));
    table_add(table, "%s", member_window(row).bytes);
    table_add_json(table, json_object_get(row, "requests"));
    table_add_json(table, json_object_get(row, "cost"));
    table_add(table, "%s", is_quarantined ? "quarantine" : "main");
    table_style(table, is_quarantined ? STYLE_YELLOW : STYLE_PLAIN);
}

static void print_heaviest(const json_t *reply)
{
    struct table table = {
        .columns = {{.title = "CLIENT"},
                    {.title = "PROFILE"},
                    {.title = "WINDOW", .is_number = true},
                    {.title = "REQUESTS", .is_number = true},
                    {.title = "COST", .is_number = true},
                    {.title = "POOL"}},
        .column_count = 6,
    };
    const json_t *rows = json_object_get(reply, "clients");
    size_t total = (size_t)member_integer(reply, "total");

    if (!json_array_size(rows)) {
        puts("No client is active.");
        return;
    }
    for (size_t i = 0; i < json_array_size(rows); i++)
        add_row(&table, json_array_get(rows, i));
    table_finish(&table, stdout);
    if (total > json_array_size(rows))
        printf("The heaviest %zu of %zu; --limit shows more.\n", json_array_size(rows), total);
}

static void print_clients(const json_t *reply)
{
    print_heaviest(reply);
    access_print(reply, stdout);
}

static enum command_status show_clients(const struct invocation *invocation)
{
    uint64_t limit;
    const char *const arguments[] = {"limit", invocation_value(invocation, &option_limit), NULL};

    if (!invocation_number(invocation, &option_limit, 1, API_MAX_CLIENTS, &limit))
        return COMMAND_MISUSED;
    return gateway_ask(invocation, "GET", "/v1/clients", arguments, print_clients);
}

const struct command command_clients = {
    .name = "clients",
    .summary = "Show the heaviest clients",
    .details =
        "A client has a row for each profile, with what it has used in that profile's window.",
    .options = {&option_limit, &option_json, &option_socket},
    .run = show_clients,
};
