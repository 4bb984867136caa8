#include "cli/access.h"

#include "cli/members.h"
#include "cli/table.h"

static void print_figures(const json_t *access, FILE *out)
{
    struct table table = {.column_count = 2};

    table_add(&table, "access");
    table_add(&table, "%lld valid, %lld invalid; %lld bytes served, %lld a second now",
              member_integer(access, "valid"), member_integer(access, "invalid"),
              member_integer(access, "bytes"), member_integer(access, "bytes_per_second"));
    if (member_integer(access, "unmetered") || *member_text(access, "fault")) {
        table_add(&table, "usage");
        table_add(&table, "%lld requests not kept. %s", member_integer(access, "unmetered"),
                  member_text(access, "fault"));
        table_style(&table, STYLE_YELLOW);
    }
    fputc('\n', out);
    table_finish(&table, out);
}

static void print_top(const json_t *rows, const struct member_column *columns, size_t count,
                      FILE *out)
{
    if (!json_array_size(rows))
        return;
    fputc('\n', out);
    table_print_members(rows, columns, count, out);
}

void access_print(const json_t *reply, FILE *out)
{
    static const struct member_column users[] = {
        {"TOP USER", "user", false},
        {"REQUESTS", "requests", true},
        {"COST", "cost", true},
        {"BYTES", "bytes", true},
    };
    static const struct member_column addresses[] = {
        {"ADDRESS", "address", false},
        {"DENIED", "denied", true},
    };
    const json_t *access = json_object_get(reply, "access");

    if (!access)
        return;
    print_figures(access, out);
    print_top(json_object_get(access, "top_users"), users, COUNT_OF(users), out);
    print_top(json_object_get(access, "most_denied"), addresses, COUNT_OF(addresses), out);
}
