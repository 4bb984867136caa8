#include "cli/sanction.h"

#define PATH "/v1/quarantine"

static void print_list(const json_t *reply)
{
    const json_t *listings = json_object_get(reply, "quarantine");

    if (json_array_size(listings))
        sanction_print_list(listings);
    else
        puts("No client is in quarantine.");
}

static void print_added(const json_t *reply)
{
    sanction_print_imposed(reply, "in quarantine", "it is released");
}

static void print_released(const json_t *reply)
{
    sanction_print_lifted(reply, "in quarantine", "released");
}

static enum command_status list(const struct invocation *invocation)
{
    return gateway_ask(invocation, "GET", PATH, NULL, print_list);
}

static enum command_status add(const struct invocation *invocation)
{
    return sanction_impose(invocation, PATH, print_added);
}

static enum command_status release(const struct invocation *invocation)
{
    return sanction_lift(invocation, PATH, print_released);
}

static const struct command command_list = {
    .name = "list",
    .summary = "Show who is in quarantine, why, and until when",
    .details =
        "For a client that a rule listed, RELEASE is the earliest time: if it is still over\n"
        "its limit then, the stay begins again.",
    .options = {&option_json, &option_socket},
    .run = list,
};

static const struct command command_add = {
    .name = "add",
    .summary = "Send a client's requests to the quarantine pool",
    .details = "CLIENT is a name such as x-tenant=acme, or an address. An address is listed for\n"
               "every name that it sends.",
    .operands = "CLIENT",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_for, &option_json, &option_socket},
    .run = add,
};

static const struct command command_release = {
    .name = "release",
    .summary = "Return a client to the main pool, and clear its counts",
    .operands = "CLIENT",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_json, &option_socket},
    .run = release,
};

static const struct command *const subcommands[] = {
    &command_list,
    &command_add,
    &command_release,
    NULL,
};

const struct command command_quarantine = {
    .name = "quarantine",
    .summary = "List, add or release quarantined clients",
    .subcommands = subcommands,
};
