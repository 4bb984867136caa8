#include "cli/explain.h"

#include "base/date.h"
#include "base/units.h"
#include "cli/appraisal.h"
#include "cli/gateway.h"
#include "cli/members.h"
#include "cli/shares.h"
#include "cli/table.h"
#include "control/clock.h"

static const struct command_option option_from = {
    .name = "from",
    .value = "ADDR",
    .help = "the address that a named client sends from",
};

static const struct command_option option_service = {
    .name = "service",
    .value = "NAME",
    .help = "the service that it asks for (default: the first)",
};

static const struct command_option option_type = {
    .name = "type",
    .value = "NAME",
    .help = "the type of its next request (default: any)",
};

static void add_label(struct table *table, const char *label)
{
    table_add(table, "%s", label);
    table_style(table, STYLE_BOLD);
}

static void add_if_given(struct table *table, const json_t *object, const char *name)
{
    if (!*member_text(object, name))
        return;
    add_label(table, name);
    table_add(table, "%s", member_text(object, name));
}

static void add_release(struct table *table, const json_t *listing, bool may_be_renewed)
{
    const char *release = member_text(listing, "release_at");
    nanos now = clock_wall() / SECOND * SECOND;
    nanos due;

    add_label(table, "  release");
    if (date_parse(text_of(release), &due))
        table_add(table, "%s, in %s%s", release,
                  duration_string(MAX(due, now + SECOND) - now).bytes,
                  may_be_renewed ? ", if it has calmed down by then" : "");
    else if (may_be_renewed && *member_text(listing, "origin"))
        table_add(table, "by that box");
    else
        table_add(table, "by hand");
}

static void add_listing(struct table *table, const json_t *listing, bool is_quarantine)
{
    const char *rule = member_text(listing, "rule");

    add_label(table, is_quarantine ? "quarantined" : "suspended");
    table_add(table, "%s, since %s", member_text(listing, "client"), member_text(listing, "since"));
    table_style(table, is_quarantine ? STYLE_YELLOW : STYLE_RED);
    add_label(table, "  by");
    if (*rule)
        table_add(table, "%s, in profile %s", rule, member_text(listing, "profile"));
    else
        table_add(table, "an operator");
    if (*member_text(listing, "origin")) {
        add_label(table, "  on the box");
        table_add(table, "%s", member_text(listing, "origin"));
    }
    for (const char *const *scope = (const char *[]){"service", "type", NULL}; *scope; scope++) {
        if (*member_text(listing, *scope)) {
            add_label(table, "  only for");
            table_add(table, "the %s %s", *scope, member_text(listing, *scope));
        }
    }
    add_release(table, listing, is_quarantine && *rule);
}

/* Without an address, a profile that is kept per address can show only what came by the API. */
static bool lacks_address(const json_t *reply)
{
    const json_t *profiles = json_object_get(reply, "profiles");

    for (size_t i = 0; i < json_array_size(profiles); i++) {
        const json_t *profile = json_array_get(profiles, i);

        if (strcmp(member_text(profile, "per"), "address") == 0 &&
            strchr(member_text(profile, "subject"), '='))
            return true;
    }
    return false;
}

void explain_print(const json_t *reply, FILE *out)
{
    const json_t *suspensions = json_object_get(reply, "suspensions");
    const json_t *quarantine = json_object_get(reply, "quarantine");
    struct table table = {.column_count = 2};

    add_if_given(&table, reply, "client");
    add_if_given(&table, reply, "tenant");
    add_if_given(&table, reply, "kind");
    add_if_given(&table, reply, "access");
    add_if_given(&table, reply, "assigned");
    for (size_t i = 0; i < json_array_size(suspensions); i++)
        add_listing(&table, json_array_get(suspensions, i), false);
    for (size_t i = 0; i < json_array_size(quarantine); i++)
        add_listing(&table, json_array_get(quarantine, i), true);
    if (!json_array_size(suspensions) && !json_array_size(quarantine)) {
        add_label(&table, "listed");
        table_add(&table, "no");
    } else if (strcmp(member_text(reply, "access"), "allowed") == 0) {
        add_label(&table, "  in force");
        table_add(&table, "no, since the client is on the allow list");
    }
    table_finish(&table, out);
    appraisal_print(json_object_get(reply, "profiles"), out);
    shares_print(reply, out);
    if (lacks_address(reply))
        fputs("\nGive --from ADDR to see how its address stands.\n", out);
}

static void print_explanation(const json_t *reply)
{
    explain_print(reply, stdout);
}

static enum command_status explain(const struct invocation *invocation)
{
    const char *const arguments[] = {
        "client",  invocation->operands[0],
        "address", invocation_value(invocation, &option_from),
        "service", invocation_value(invocation, &option_service),
        "type",    invocation_value(invocation, &option_type),
        NULL,
    };

    return gateway_ask(invocation, "GET", "/v1/explain", arguments, print_explanation);
}

const struct command command_explain = {
    .name = "explain",
    .summary = "Show a client's usage beside its limits, and any rule that holds it",
    .details =
        "CLIENT is a name such as x-tenant=acme, or an address. NOW says what each rule would\n"
        "do with one more request, of weight 1, and when it clears if the client pauses.",
    .operands = "CLIENT",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_from, &option_service, &option_type, &option_json, &option_socket},
    .run = explain,
};
