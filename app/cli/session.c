#include "cli/gateway.h"
#include "cli/members.h"
#include "cli/terminal.h"

#define PATH "/v1/sessions"

static const struct command_option option_service = {
    .name = "service",
    .value = "NAME",
    .help = "the service that the token is good for",
    .is_required = true,
};

static const struct command_option option_lifetime = {
    .name = "for",
    .value = "DURATION",
    .help = "a shorter life than the service's sessions.lifetime, such as 10m",
};

static void print_token(const json_t *reply)
{
    terminal_write(stdout, text_of(member_text(reply, "token")));
    putchar('\n');
}

static void print_revoked(const json_t *reply)
{
    fputs("Every token issued so far to ", stdout);
    terminal_write(stdout, text_of(member_text(reply, "user")));
    puts(" is revoked.");
}

static enum command_status issue(const struct invocation *invocation)
{
    const char *service = invocation_value(invocation, &option_service);
    const char *lifetime = invocation_value(invocation, &option_lifetime);
    const char *arguments[] = {
        "user", invocation->operands[0], "service", service, "for", lifetime, NULL,
    };

    return gateway_ask(invocation, "POST", PATH, arguments, print_token);
}

static enum command_status revoke_all(const struct invocation *invocation)
{
    const char *arguments[] = {"user", invocation->operands[0], NULL};

    return gateway_ask(invocation, "DELETE", PATH, arguments, print_revoked);
}

static const struct command command_issue = {
    .name = "issue",
    .summary = "Print a token that proves a user to a service",
    .details =
        "A client sends it in a Spillway-Session field, as session=TOKEN in the query, or as\n"
        "the whole query. With --json its expiry is shown too.",
    .operands = "USER",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_service, &option_lifetime, &option_json, &option_socket},
    .run = issue,
};

static const struct command command_revoke = {
    .name = "revoke",
    .summary = "End every token that a user has, for all services",
    .details = "Tokens issued afterwards are good. To shut the user out, suspend user=USER.",
    .operands = "USER",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_json, &option_socket},
    .run = revoke_all,
};

static const struct command *const subcommands[] = {&command_issue, &command_revoke, NULL};

const struct command command_session = {
    .name = "session",
    .summary = "Issue or revoke session tokens",
    .subcommands = subcommands,
};
