#include <ctype.h>

#include "cli/gateway.h"
#include "cli/members.h"
#include "cli/table.h"

static const struct command_option option_from = {
    .name = "from",
    .value = "TIME",
    .help = "such as 2026-03-01 or 2026-03-01T10:00:00Z; rounded down to the hour",
};

static const struct command_option option_to = {
    .name = "to",
    .value = "TIME",
    .help = "the end, which is not included; rounded up to the hour",
};

static const struct command_option option_by = {
    .name = "by",
    .value = "KEY",
    .help = "user (the default), account, client or service",
};

static const struct command_option option_csv = {
    .name = "csv",
    .help = "print CSV",
};

static const char *const counts[] = {"requests", "cost", "bytes"};

struct charge_string {
    char bytes[64];
};

/* With no exponent, and no zeroes past the hundredths. */
static struct charge_string charge_string(const json_t *row)
{
    struct charge_string string;

    snprintf(string.bytes, sizeof string.bytes, "%.9f", member_number(row, "charge"));
    for (char *last = strchr(string.bytes, '\0') - 1; *last == '0' && last[-2] != '.'; last--)
        *last = '\0';
    return string;
}

static void print_table(const json_t *reply)
{
    const json_t *rows = json_object_get(reply, "usage");
    const char *by = member_text(reply, "by");
    char title[16] = "";
    struct table table = {
        .columns =
            {{title, false}, {"REQUESTS", true}, {"COST", true}, {"BYTES", true}, {"CHARGE", true}},
        .column_count = 5,
    };

    if (!json_array_size(rows)) {
        puts("Nothing was used in that time.");
        return;
    }
    for (size_t i = 0; by[i] && i + 1 < sizeof title; i++)
        title[i] = (char)toupper(by[i]);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);

        table_add(&table, "%s", *member_text(row, by) ? member_text(row, by) : "-");
        for (size_t column = 0; column < COUNT_OF(counts); column++)
            table_add_json(&table, json_object_get(row, counts[column]));
        table_add(&table, "%s", charge_string(row).bytes);
    }
    table_finish(&table, stdout);
}

/* RFC 4180. A leading apostrophe keeps a spreadsheet from running a name as a formula. Some split
 * cells at a semicolon, quoted or not, so one is needed after that too. */
static void print_cell(const char *name)
{
    bool is_quoted = strpbrk(name, ",;\"") != NULL;
    bool may_start_cell = true;

    fputs(is_quoted ? "\"" : "", stdout);
    for (const char *c = name; *c; c++) {
        if (may_start_cell && strchr("=+-@", *c))
            putchar('\'');
        may_start_cell = *c == ';' || (may_start_cell && (*c == ' ' || *c == '"'));
        if (*c == '"')
            putchar('"');
        putchar(*c);
    }
    fputs(is_quoted ? "\"" : "", stdout);
}

static void print_csv(const json_t *reply)
{
    const json_t *rows = json_object_get(reply, "usage");
    const char *by = member_text(reply, "by");

    printf("%s,requests,cost,bytes,charge\n", by);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);

        print_cell(member_text(row, by));
        for (size_t column = 0; column < COUNT_OF(counts); column++)
            printf(",%lld", member_integer(row, counts[column]));
        printf(",%s\n", charge_string(row).bytes);
    }
}

static enum command_status show_usage(const struct invocation *invocation)
{
    bool as_csv = invocation_has(invocation, &option_csv);
    const char *arguments[] = {
        "from", invocation_value(invocation, &option_from),
        "to",   invocation_value(invocation, &option_to),
        "by",   invocation_value(invocation, &option_by),
        NULL,
    };

    if (as_csv && invocation_has(invocation, &option_json))
        return command_misuse(invocation, "give either --csv or --json");
    return gateway_ask(invocation, "GET", "/v1/usage", arguments, as_csv ? print_csv : print_table);
}

const struct command command_usage = {
    .name = "usage",
    .summary = "Show what users have been served, and what it comes to",
    .details =
        "It covers the services with billing, auth or sessions. Times are in UTC unless they\n"
        "have an offset.",
    .options = {&option_from, &option_to, &option_by, &option_csv, &option_json, &option_socket},
    .run = show_usage,
};
