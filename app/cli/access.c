#include "cli/access.h"

#include "cli/members.h"
#include "cli/table.h"

static json_int_t number_in(const json_t *access, const char *name)
{
    return json_integer_value(json_object_get(access, name));
}

static void print_figures(const json_t *access, FILE *out)
{
    struct table table = {.column_count = 2};

    table_add(&table, "access");
    table_add(&table, "%lld valid, %lld invalid; %lld bytes served, %lld a second now",
              number_in(access, "valid"), number_in(access, "invalid"), number_in(access, "bytes"),
              number_in(access, "bytes_per_second"));
    if (number_in(access, "unmetered") || *member_text(access, "fault")) {
        table_add(&table, "usage");
        table_add(&table, "%lld requests not kept. %s", number_in(access, "unmetered"),
                  member_text(access, "fault"));
        table_style(&table, STYLE_YELLOW);
    }
    fputc('\n', out);
    table_finish(&table, out);
}

/* `members` has one for each column, and then NULL. */
static void print_top(const json_t *rows, struct table *table, const char *const *members,
                      FILE *out)
{
    if (!json_array_size(rows))
        return;
    for (size_t row = 0; row < json_array_size(rows); row++) {
        for (size_t i = 0; members[i]; i++)
            table_add_json(table, json_object_get(json_array_get(rows, row), members[i]));
    }
    fputc('\n', out);
    table_finish(table, out);
}

void access_print(const json_t *reply, FILE *out)
{
    static const char *const user_members[] = {"user", "requests", "cost", "bytes", NULL};
    static const char *const address_members[] = {"address", "denied", NULL};
    const json_t *access = json_object_get(reply, "access");
    struct table users = {
        .columns = {{"TOP USER", false}, {"REQUESTS", true}, {"COST", true}, {"BYTES", true}},
        .column_count = COUNT_OF(user_members) - 1,
    };
    struct table addresses = {
        .columns = {{"ADDRESS", false}, {"DENIED", true}},
        .column_count = COUNT_OF(address_members) - 1,
    };

    if (!access)
        return;
    print_figures(access, out);
    print_top(json_object_get(access, "top_users"), &users, user_members, out);
    print_top(json_object_get(access, "most_denied"), &addresses, address_members, out);
}
