/* allow and block. */
#include "cli/gateway.h"
#include "cli/members.h"
#include "cli/table.h"

#define ALLOWED_PATH "/v1/allowed"
#define BLOCKED_PATH "/v1/blocked"

#define CLIENT_HELP                                                                                \
    "CLIENT is a name such as x-tenant=acme, an address, or a range such as 10.0.0.0/8.\n"         \
    "An address or a range covers every name that it sends."

static void print_entries(const json_t *entries, const char *list)
{
    static const struct member_column columns[] = {
        {"CLIENT", "client", false},
        {"LISTED BY", "listed_by", false},
    };

    if (json_array_size(entries))
        table_print_members(entries, columns, COUNT_OF(columns), stdout);
    else
        printf("The %s list is empty.\n", list);
}

/* `surprise` is the access that the change would lead nobody to expect. */
static void print_change(const json_t *reply, const char *state, const char *surprise)
{
    terminal_write(stdout, text_of(member_text(reply, "client")));
    printf(" %s %s", member_is_true(reply, "changed") ? "is now" : "was already", state);
    if (surprise && strcmp(member_text(reply, "access"), surprise) == 0)
        printf(", but another entry keeps it %s", surprise);
    puts(".");
}

static void print_allow_list(const json_t *reply)
{
    print_entries(json_object_get(reply, "allowed"), "allow");
}

static void print_block_list(const json_t *reply)
{
    print_entries(json_object_get(reply, "blocked"), "block");
}

static void print_allowed(const json_t *reply)
{
    print_change(reply, "on the allow list", "blocked");
}

static void print_blocked(const json_t *reply)
{
    print_change(reply, "on the block list", NULL);
}

static void print_disallowed(const json_t *reply)
{
    print_change(reply, "off the allow list", "allowed");
}

static void print_unblocked(const json_t *reply)
{
    print_change(reply, "off the block list", "blocked");
}

static enum command_status ask(const struct invocation *invocation, const char *method,
                               const char *path, void (*print)(const json_t *reply))
{
    const char *const arguments[] = {"client", invocation->operands[0], NULL};

    return gateway_ask(invocation, method, path, arguments, print);
}

static enum command_status allow_add(const struct invocation *invocation)
{
    return ask(invocation, "POST", ALLOWED_PATH, print_allowed);
}

static enum command_status allow_remove(const struct invocation *invocation)
{
    return ask(invocation, "DELETE", ALLOWED_PATH, print_disallowed);
}

static enum command_status allow_list(const struct invocation *invocation)
{
    return gateway_ask(invocation, "GET", ALLOWED_PATH, NULL, print_allow_list);
}

static enum command_status block_add(const struct invocation *invocation)
{
    return ask(invocation, "POST", BLOCKED_PATH, print_blocked);
}

static enum command_status block_remove(const struct invocation *invocation)
{
    return ask(invocation, "DELETE", BLOCKED_PATH, print_unblocked);
}

static enum command_status block_list(const struct invocation *invocation)
{
    return gateway_ask(invocation, "GET", BLOCKED_PATH, NULL, print_block_list);
}

#define CHANGE(word, what, function)                                                               \
    &(const struct command)                                                                        \
    {                                                                                              \
        .name = (word), .summary = (what), .details = CLIENT_HELP, .operands = "CLIENT",           \
        .least_operands = 1, .most_operands = 1, .options = {&option_json, &option_socket},        \
        .run = (function),                                                                         \
    }

#define LIST(function)                                                                             \
    &(const struct command)                                                                        \
    {                                                                                              \
        .name = "list", .summary = "Show the entries, the config's among them",                    \
        .options = {&option_json, &option_socket}, .run = (function),                              \
    }

static const struct command *const allow_commands[] = {
    LIST(allow_list),
    CHANGE("add", "Exempt a client from every rule, quarantine and suspension", allow_add),
    CHANGE("remove", "Take back an entry that was added", allow_remove),
    NULL,
};

static const struct command *const block_commands[] = {
    LIST(block_list),
    CHANGE("add", "Refuse a client's requests with 403, even if it is allowed", block_add),
    CHANGE("remove", "Take back an entry that was added", block_remove),
    NULL,
};

const struct command command_allow = {
    .name = "allow",
    .summary = "List, add or remove clients that are never limited",
    .subcommands = allow_commands,
};

const struct command command_block = {
    .name = "block",
    .summary = "List, add or remove clients that are always refused",
    .subcommands = block_commands,
};
