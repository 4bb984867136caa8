#include "cli/sanction.h"

#include <stdlib.h>

#include "base/units.h"
#include "cli/members.h"
#include "cli/table.h"

const struct command_option option_for = {
    .name = "for",
    .value = "DURATION",
    .help = "how long, such as 90s or 1h (default: until it is ended by hand)",
};

enum command_status sanction_impose(const struct invocation *invocation, const char *path,
                                    void (*print)(const json_t *reply))
{
    const char *stay = invocation_value(invocation, &option_for);
    const char *const arguments[] = {"client", invocation->operands[0], "for", stay, NULL};
    nanos duration;

    if (stay && (!duration_parse(text_of(stay), &duration) || !duration)) {
        return command_misuse(
            invocation, "--for must be a duration above 0, such as 90s or 1h, not \"%s\"", stay);
    }
    return gateway_ask(invocation, "POST", path, arguments, print);
}

enum command_status sanction_lift(const struct invocation *invocation, const char *path,
                                  void (*print)(const json_t *reply))
{
    const char *const arguments[] = {"client", invocation->operands[0], NULL};

    return gateway_ask(invocation, "DELETE", path, arguments, print);
}

static int oldest_first(const void *left, const void *right)
{
    const json_t *a = *(void *const *)left;
    const json_t *b = *(void *const *)right;
    int order = strcmp(member_text(a, "since"), member_text(b, "since"));

    return order ? order : strverscmp(member_text(a, "client"), member_text(b, "client"));
}

static void add_row(struct table *table, const json_t *listing)
{
    const char *release = member_text(listing, "release_at");
    const char *rule = member_text(listing, "rule");
    const char *origin = member_text(listing, "origin");
    const char *service = member_text(listing, "service");
    const char *scope = *service ? service : member_text(listing, "type");

    table_add_json(table, json_object_get(listing, "client"));
    table_add(table, "%s%s%s", member_text(listing, "per"), *scope ? ", for " : "", scope);
    table_add_json(table, json_object_get(listing, "since"));
    if (*release)
        table_add(table, "%s", release);
    else
        table_add(table, "by %s", *origin && *rule ? origin : "hand");
    table_add_json(table, json_object_get(listing, "profile"));
    table_add(table, "%s%s%s", *rule ? rule : "(added by hand)", *origin ? ", on " : "", origin);
}

void sanction_print_list(const json_t *listings)
{
    struct table table = {
        .columns = {{.title = "CLIENT"},
                    {.title = "PER"},
                    {.title = "SINCE"},
                    {.title = "RELEASE"},
                    {.title = "PROFILE"},
                    {.title = "RULE"}},
        .column_count = 6,
    };
    size_t count = json_array_size(listings);
    void **sorted = calloc(count, sizeof *sorted);

    if (!sorted)
        exit(command_fail("out of memory"));
    for (size_t i = 0; i < count; i++)
        sorted[i] = json_array_get(listings, i);
    qsort(sorted, count, sizeof *sorted, oldest_first);
    for (size_t i = 0; i < count; i++)
        add_row(&table, sorted[i]);
    table_finish(&table, stdout);
    free(sorted);
}

void sanction_print_imposed(const json_t *listing, const char *state, const char *forever)
{
    const char *release = member_text(listing, "release_at");

    terminal_write(stdout, text_of(member_text(listing, "client")));
    printf(" is %s until ", state);
    terminal_write(stdout, text_of(*release ? release : forever));
    puts(".");
    if (*member_text(listing, "access"))
        command_warn("that has no effect while it is on the allow list; \"spillway block add\" "
                     "refuses even an allowed client");
}

void sanction_print_lifted(const json_t *reply, const char *state, const char *lifted)
{
    terminal_write(stdout, text_of(member_text(reply, "client")));
    if (member_is_true(reply, "was_listed"))
        printf(" is %s, and its counts are cleared.\n", lifted);
    else
        printf(" was not %s; its counts are cleared.\n", state);
}
