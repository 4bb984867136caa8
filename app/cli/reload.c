#include "cli/gateway.h"

static void print_reloaded(const json_t *reply)
{
    command_warn_of_each(json_object_get(reply, "warnings"));
    puts("The new configuration is in force.");
}

static enum command_status reload(const struct invocation *invocation)
{
    return gateway_ask(invocation, "POST", "/v1/reload", NULL, print_reloaded);
}

const struct command command_reload = {
    .name = "reload",
    .summary = "Have the gateway read its configuration again",
    .details = "It returns once the new one is in force on every worker. Counts, lists and\n"
               "connections are kept. A bad file, or one with a change that needs a restart,\n"
               "changes nothing.",
    .options = {&option_json, &option_socket},
    .run = reload,
};
