#include <event2/http.h>
#include <stdlib.h>

#include "base/units.h"
#include "cli/gateway.h"
#include "cli/table.h"

#define MAX_NAME_BYTES 4096 /* longer ones are shown shortened, and can be given that way */

static const struct command_option option_for = {
    .name = "for",
    .value = "DURATION",
    .help = "how long, such as 90s or 1h (default: until released)",
};

/* "" if there is none. */
static const char *member(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));

    return text ? text : "";
}

static int oldest_first(const void *left, const void *right)
{
    const json_t *a = *(void *const *)left;
    const json_t *b = *(void *const *)right;
    int order = strcmp(member(a, "since"), member(b, "since"));

    return order ? order : strverscmp(member(a, "client"), member(b, "client"));
}

static void add_row(struct table *table, const json_t *listing)
{
    const char *release = member(listing, "release_at");
    const char *rule = member(listing, "rule");

    table_add_json(table, json_object_get(listing, "client"));
    table_add_json(table, json_object_get(listing, "per"));
    table_add_json(table, json_object_get(listing, "since"));
    table_add(table, "%s", *release ? release : "by hand");
    table_add_json(table, json_object_get(listing, "profile"));
    table_add(table, "%s", *rule ? rule : "(added by hand)");
}

static void print_list(const json_t *reply)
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
    const json_t *listings = json_object_get(reply, "quarantine");
    size_t count = json_array_size(listings);

    if (!count) {
        puts("No client is in quarantine.");
        return;
    }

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

static void print_added(const json_t *reply)
{
    const char *release = member(reply, "release_at");

    terminal_write(stdout, text_of(member(reply, "client")));
    fputs(" is in quarantine until ", stdout);
    terminal_write(stdout, text_of(*release ? release : "it is released"));
    puts(".");
}

static void print_released(const json_t *reply)
{
    terminal_write(stdout, text_of(member(reply, "client")));
    puts(json_is_true(json_object_get(reply, "was_listed"))
             ? " is released, and its counts are cleared."
             : " was not in quarantine; its counts are cleared.");
}

/* Whether the name can be sent at all. What it means is for the gateway to say. */
static bool check_client(const struct invocation *invocation)
{
    json_t *name = json_string(invocation->operands[0]);
    bool is_good = name && json_string_length(name) <= MAX_NAME_BYTES;

    json_decref(name);
    if (!is_good)
        command_misuse(invocation, "CLIENT must be UTF-8 text of up to %d bytes", MAX_NAME_BYTES);
    return is_good;
}

static enum command_status list(const struct invocation *invocation)
{
    return gateway_show(invocation,
                        &(struct gateway_call){"GET", "/v1/quarantine", NULL, print_list});
}

static enum command_status add(const struct invocation *invocation)
{
    const char *stay = invocation_value(invocation, &option_for);
    nanos duration;

    if (!check_client(invocation))
        return COMMAND_MISUSED;
    if (stay && (!duration_parse(text_of(stay), &duration) || !duration)) {
        return command_misuse(
            invocation, "--for must be a duration above 0, such as 90s or 1h, not \"%s\"", stay);
    }

    json_t *body = json_pack("{ss ss*}", "client", invocation->operands[0], "for", stay);
    enum command_status status = gateway_show(
        invocation, &(struct gateway_call){"POST", "/v1/quarantine", body, print_added});

    json_decref(body);
    return status;
}

static enum command_status release(const struct invocation *invocation)
{
    char target[3 * MAX_NAME_BYTES + 64];

    if (!check_client(invocation))
        return COMMAND_MISUSED;

    char *name = evhttp_encode_uri(invocation->operands[0]);

    if (!name)
        return command_fail("out of memory");
    snprintf(target, sizeof target, "/v1/quarantine?client=%s", name);
    free(name);
    return gateway_show(invocation, &(struct gateway_call){"DELETE", target, NULL, print_released});
}

static const struct command command_list = {
    .name = "list",
    .summary = "Show who is in quarantine, why, and until when",
    .details =
        "For a client that a rule listed, RELEASE is the earliest time: if it is still over\n"
        "its limit then, the stay begins again.",
    .options = {&option_json, &option_socket},
    .run = list,
};

static const struct command command_add = {
    .name = "add",
    .summary = "Send a client's requests to the quarantine pool",
    .details = "CLIENT is a name such as x-tenant=acme, or an address. An address is listed for\n"
               "every name that it sends.",
    .operands = "CLIENT",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_for, &option_json, &option_socket},
    .run = add,
};

static const struct command command_release = {
    .name = "release",
    .summary = "Return a client to the main pool, and clear its counts",
    .operands = "CLIENT",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_json, &option_socket},
    .run = release,
};

static const struct command *const subcommands[] = {
    &command_list,
    &command_add,
    &command_release,
    NULL,
};

const struct command command_quarantine = {
    .name = "quarantine",
    .summary = "List, add or release quarantined clients",
    .subcommands = subcommands,
};
