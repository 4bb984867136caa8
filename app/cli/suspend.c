/* suspend, reinstate and suspensions. */
#include "cli/sanction.h"

#define PATH "/v1/suspensions"

static void print_suspended(const json_t *reply)
{
    sanction_print_imposed(reply, "suspended", "it is reinstated");
}

static void print_reinstated(const json_t *reply)
{
    sanction_print_lifted(reply, "suspended", "reinstated");
}

static void print_list(const json_t *reply)
{
    const json_t *listings = json_object_get(reply, "suspensions");

    if (json_array_size(listings))
        sanction_print_list(listings);
    else
        puts("No client is suspended.");
}

static enum command_status suspend(const struct invocation *invocation)
{
    return sanction_impose(invocation, PATH, print_suspended);
}

static enum command_status reinstate(const struct invocation *invocation)
{
    return sanction_lift(invocation, PATH, print_reinstated);
}

static enum command_status list(const struct invocation *invocation)
{
    return gateway_ask(invocation, "GET", PATH, NULL, print_list);
}

const struct command command_suspend = {
    .name = "suspend",
    .summary = "Refuse all of a client's requests",
    .details =
        "With --for they get 429 and the time to wait; without it, 403. CLIENT is a name such\n"
        "as x-tenant=acme, an address, which covers every name that it sends, or\n"
        "tenant=NAME for all the clients of a tenant.",
    .operands = "CLIENT",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_for, &option_json, &option_socket},
    .run = suspend,
};

const struct command command_reinstate = {
    .name = "reinstate",
    .summary = "End a client's suspension, and clear its counts",
    .details = "Its escalations start over too.",
    .operands = "CLIENT",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_json, &option_socket},
    .run = reinstate,
};

const struct command command_suspensions = {
    .name = "suspensions",
    .summary = "Show who is suspended, why, and until when",
    .options = {&option_json, &option_socket},
    .run = list,
};
