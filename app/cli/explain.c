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

static void add_release(struct table *table, const json_t *listing, bool may_be_renewed)
{
    const char *release = member_text(listing, "release_at");
    nanos now = clock_wall() / SECOND * SECOND;
    nanos due;

    table_add_label(table, "  release");
    if (date_parse(text_of(release), &due))
        table_add(table, "%s, in %s%s", release,
                  duration_string(MAX(due, now + SECOND) - now).bytes,
                  may_be_renewed ? ", if it has calmed down by then" : "");
    else if (may_be_renewed && *member_text(listing, "origin"))
        table_add(table, "by that box");
    else
        table_add(table, "by hand");
}

static void add_scope(struct table *table, const json_t *listing, const char *scope)
{
    if (!*member_text(listing, scope))
        return;
    table_add_label(table, "  only for");
    table_add(table, "the %s %s", scope, member_text(listing, scope));
}

static void add_listing(struct table *table, const json_t *listing, bool is_quarantine)
{
    const char *rule = member_text(listing, "rule");

    table_add_label(table, is_quarantine ? "quarantined" : "suspended");
    table_add(table, "%s, since %s", member_text(listing, "client"), member_text(listing, "since"));
    table_style(table, is_quarantine ? STYLE_YELLOW : STYLE_RED);
    table_add_label(table, "  by");
    if (*rule)
        table_add(table, "%s, in profile %s", rule, member_text(listing, "profile"));
    else
        table_add(table, "an operator");
    table_add_if_given(table, "  on the box", member_text(listing, "origin"));
    add_scope(table, listing, "service");
    add_scope(table, listing, "type");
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
    static const char *const facts[] = {"client", "tenant", "kind", "access", "assigned"};
    const json_t *suspensions = json_object_get(reply, "suspensions");
    const json_t *quarantine = json_object_get(reply, "quarantine");
    struct table table = {.column_count = 2};

    for (size_t i = 0; i < COUNT_OF(facts); i++)
        table_add_if_given(&table, facts[i], member_text(reply, facts[i]));
    for (size_t i = 0; i < json_array_size(suspensions); i++)
        add_listing(&table, json_array_get(suspensions, i), false);
    for (size_t i = 0; i < json_array_size(quarantine); i++)
        add_listing(&table, json_array_get(quarantine, i), true);
    if (!json_array_size(suspensions) && !json_array_size(quarantine)) {
        table_add_label(&table, "listed");
        table_add(&table, "no");
    } else if (strcmp(member_text(reply, "access"), "allowed") == 0) {
        table_add_label(&table, "  in force");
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
