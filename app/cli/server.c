#include "cli/gateway.h"
#include "cli/members.h"
#include "cli/table.h"

#define SERVERS_PATH "/v1/servers"

static const struct command_option option_service = {
    .name = "service",
    .value = "NAME",
    .help = "only in this service's pools",
};

static const struct command_option option_pool = {
    .name = "pool",
    .value = "NAME",
    .help = "only in pools of this name, such as main or quarantine",
};

static void add_row(struct table *table, const json_t *server)
{
    static const char *const members[] = {
        "service", "pool", "address", "state", "active", "listed_by", "last_check",
    };
    const char *state = member_text(server, "state");

    for (size_t i = 0; i < COUNT_OF(members); i++) {
        table_add_json(table, json_object_get(server, members[i]));
        if (strcmp(members[i], "state") == 0 && strcmp(state, "up") != 0)
            table_style(table, strcmp(state, "down") == 0 ? STYLE_RED : STYLE_YELLOW);
    }
}

static void print_list(const json_t *reply)
{
    const json_t *servers = json_object_get(reply, "servers");
    struct table table = {
        .columns = {{.title = "SERVICE"},
                    {.title = "POOL"},
                    {.title = "SERVER"},
                    {.title = "STATE"},
                    {.title = "ACTIVE", .is_number = true},
                    {.title = "LISTED BY"},
                    {.title = "LAST CHECK"}},
        .column_count = 7,
    };

    if (!json_array_size(servers)) {
        puts("There are no servers.");
        return;
    }
    for (size_t i = 0; i < json_array_size(servers); i++)
        add_row(&table, json_array_get(servers, i));
    table_finish(&table, stdout);
}

static void print_changes(const json_t *reply)
{
    const json_t *servers = json_object_get(reply, "servers");

    for (size_t i = 0; i < json_array_size(servers); i++) {
        const json_t *server = json_array_get(servers, i);
        json_int_t active = member_integer(server, "active");

        printf("%s of %s/%s is %s", member_text(server, "address"), member_text(server, "service"),
               member_text(server, "pool"), member_text(server, "state"));
        if (active)
            printf(", with %lld request%s under way", active, active == 1 ? "" : "s");
        puts(member_integer(server, "serving_in_pool")
                 ? "."
                 : ". No server of that pool takes requests now, so they get 503.");
    }
}

static enum command_status ask(const struct invocation *invocation, const char *method,
                               const char *path)
{
    const char *const arguments[] = {
        "server",  invocation->operands[0],
        "service", invocation_value(invocation, &option_service),
        "pool",    invocation_value(invocation, &option_pool),
        NULL,
    };

    return gateway_ask(invocation, method, path, arguments, print_changes);
}

static enum command_status list(const struct invocation *invocation)
{
    return gateway_ask(invocation, "GET", SERVERS_PATH, NULL, print_list);
}

static enum command_status add(const struct invocation *invocation)
{
    return ask(invocation, "POST", SERVERS_PATH);
}

static enum command_status drain(const struct invocation *invocation)
{
    return ask(invocation, "POST", "/v1/drains");
}

static enum command_status take_out(const struct invocation *invocation)
{
    return ask(invocation, "DELETE", SERVERS_PATH);
}

#define CHANGE(word, what, more, function)                                                         \
    &(const struct command)                                                                        \
    {                                                                                              \
        .name = (word), .summary = (what), .details = (more), .operands = "ADDRESS:PORT",          \
        .least_operands = 1, .most_operands = 1,                                                   \
        .options = {&option_service, &option_pool, &option_json, &option_socket},                  \
        .run = (function),                                                                         \
    }

static const struct command *const subcommands[] = {
    &(const struct command){
        .name = "list",
        .summary = "Show each server's state, and what its last check found",
        .options = {&option_json, &option_socket},
        .run = list,
    },
    CHANGE("add", "Add a server, or put back one that was drained or removed",
           "A new one joins the main pool unless --pool names another, and needs --service\n"
           "where there are several.",
           add),
    CHANGE("drain", "Send a server no more requests, and let it finish those that it has",
           "`server list` shows it as drained once it has none.", drain),
    CHANGE("remove", "Drain a server, and take it off the list",
           "One from the config stays out, after a restart too, until it is added again.",
           take_out),
    NULL,
};

const struct command command_server = {
    .name = "server",
    .summary = "List, add, drain or remove the servers of the pools",
    .subcommands = subcommands,
};
