#include "cli/appraisal.h"
#include "cli/gateway.h"
#include "cli/members.h"
#include "cli/table.h"

static void print_list(const json_t *reply)
{
    const json_t *profiles = json_object_get(reply, "profiles");
    struct table table = {
        .columns = {{.title = "PROFILE"},
                    {.title = "EXTENDS"},
                    {.title = "PER"},
                    {.title = "WINDOW", .is_number = true},
                    {.title = "RULES", .is_number = true},
                    {.title = "ASSIGNED", .is_number = true},
                    {.title = "PARAMS"}},
        .column_count = 7,
    };

    if (!json_array_size(profiles)) {
        puts("The configuration has no profiles.");
        return;
    }
    for (size_t i = 0; i < json_array_size(profiles); i++) {
        const json_t *profile = json_array_get(profiles, i);
        struct params_string params = params_string(profile);

        table_add(&table, "%s%s", member_text(profile, "profile"),
                  member_is_true(profile, "dry_run") ? " (dry run)" : "");
        table_add_json(&table, json_object_get(profile, "extends"));
        table_add_json(&table, json_object_get(profile, "per"));
        table_add(&table, "%s", member_window(profile).bytes);
        table_add(&table, "%zu", json_array_size(json_object_get(profile, "rules")));
        table_add_json(&table, json_object_get(profile, "assigned"));
        table_add(&table, "%s", *params.bytes ? params.bytes : "-");
    }
    table_finish(&table, stdout);
}

static void print_profile(const json_t *reply)
{
    const json_t *clients = json_object_get(reply, "clients");
    struct table table = {.columns = {{.title = "ASSIGNED"}}, .column_count = 1, .indent = 2};

    profile_print(reply, stdout);
    for (size_t i = 0; i < json_array_size(clients); i++)
        table_add_json(&table, json_array_get(clients, i));
    if (table.cell_count) {
        putchar('\n');
        table_finish(&table, stdout);
    }
}

static void print_assignment(const json_t *reply)
{
    terminal_write(stdout, text_of(member_text(reply, "client")));
    if (*member_text(reply, "profile"))
        printf(" now has the profile %s.\n", member_text(reply, "profile"));
    else
        puts(" now has the profiles that the configuration gives it.");
}

static enum command_status list(const struct invocation *invocation)
{
    return gateway_ask(invocation, "GET", "/v1/profiles", NULL, print_list);
}

static enum command_status show(const struct invocation *invocation)
{
    const char *const arguments[] = {"profile", invocation->operands[0], NULL};

    return gateway_ask(invocation, "GET", "/v1/profile", arguments, print_profile);
}

/* On false the user has been told. */
static bool add_param(const struct invocation *invocation, json_t *params, const char *operand)
{
    struct text value = text_of(operand);
    struct text name = text_trim(text_cut(&value, '='));

    if (json_object_getn(params, name.bytes, name.length))
        command_misuse(invocation, "\"%.*s\" is given twice", TEXT_ARGS(name));
    else if (!name.length || !value.length ||
             json_object_setn_new(params, name.bytes, name.length,
                                  json_stringn(value.bytes, value.length)) != 0)
        command_misuse(invocation, "expected PARAM=VALUE, such as limit=900, not \"%s\"", operand);
    else
        return true;
    return false;
}

static enum command_status set(const struct invocation *invocation)
{
    enum command_status status = COMMAND_MISUSED;
    json_t *params = json_object();
    json_t *body =
        json_pack("{so so}", "profile", json_string(invocation->operands[0]), "params", params);
    bool is_good = body != NULL;

    if (!is_good)
        command_misuse(invocation, "PROFILE must be UTF-8 text");
    for (size_t i = 1; is_good && i < invocation->operand_count; i++)
        is_good = add_param(invocation, params, invocation->operands[i]);
    if (is_good)
        status = gateway_post(invocation, "/v1/profile", body, print_profile);
    json_decref(body);
    return status;
}

static enum command_status reset(const struct invocation *invocation)
{
    const char *const arguments[] = {"profile", invocation->operands[0], NULL};

    return gateway_ask(invocation, "DELETE", "/v1/profile", arguments, print_profile);
}

static enum command_status assign(const struct invocation *invocation)
{
    const char *const arguments[] = {
        "client", invocation->operands[0], "profile", invocation->operands[1], NULL,
    };

    return gateway_ask(invocation, "POST", "/v1/assignments", arguments, print_assignment);
}

static enum command_status unassign(const struct invocation *invocation)
{
    const char *const arguments[] = {"client", invocation->operands[0], NULL};

    return gateway_ask(invocation, "DELETE", "/v1/assignments", arguments, print_assignment);
}

static const struct command command_list = {
    .name = "list",
    .summary = "Show the profiles, with the params that are in force",
    .options = {&option_json, &option_socket},
    .run = list,
};

static const struct command command_show = {
    .name = "show",
    .summary = "Show a profile's rules and params, and who is assigned to it",
    .operands = "PROFILE",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_json, &option_socket},
    .run = show,
};

static const struct command command_set = {
    .name = "set",
    .summary = "Give a profile's params other values",
    .details = "For example: spillway profile set gold limit=9000 budget=30s\n"
               "All change at once, or none does. The profile's tiers follow, but for the params\n"
               "that they set themselves. Counts are kept. They hold until `profile reset`,\n"
               "whatever the file says.",
    .operands = "PROFILE PARAM=VALUE...",
    .least_operands = 2,
    .most_operands = 1 + CONFIG_MAX_PARAMS,
    .options = {&option_json, &option_socket},
    .run = set,
};

static const struct command command_reset = {
    .name = "reset",
    .summary = "Give a profile back the params that the configuration gives it",
    .operands = "PROFILE",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_json, &option_socket},
    .run = reset,
};

static const struct command command_assign = {
    .name = "assign",
    .summary = "Give a client another profile, such as a higher tier",
    .details =
        "It takes the place of the client's group's or usual profiles; those under `always`\n"
        "stay. Counts carry over between tiers of one template.",
    .operands = "CLIENT PROFILE",
    .least_operands = 2,
    .most_operands = 2,
    .options = {&option_json, &option_socket},
    .run = assign,
};

static const struct command command_unassign = {
    .name = "unassign",
    .summary = "Give a client back the profiles that the configuration gives it",
    .operands = "CLIENT",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_json, &option_socket},
    .run = unassign,
};

static const struct command *const subcommands[] = {
    &command_list,   &command_show,     &command_set, &command_reset,
    &command_assign, &command_unassign, NULL,
};

const struct command command_profile = {
    .name = "profile",
    .summary = "Show or change profiles, and who has which",
    .subcommands = subcommands,
};
