/* The text of --help. */
#include "cli/command.h"
#include "cli/table.h"

static void add_required(struct writer *writer, const struct command_option *option)
{
    writer_add(writer, option->letter ? TEXT(" -") : TEXT(" --"));
    writer_add(writer, option->letter ? (struct text){&option->letter, 1} : text_of(option->name));
    writer_add_char(writer, ' ');
    writer_add(writer, text_of(option->value));
}

struct command_synopsis command_synopsis(const struct command *command)
{
    struct command_synopsis synopsis;
    struct writer writer = WRITER_ON(synopsis.bytes);

    for (size_t i = 0; command->options[i]; i++) {
        if (command->options[i]->is_required)
            add_required(&writer, command->options[i]);
    }
    writer_add(&writer, text_of(command->subcommands ? " COMMAND [OPTION]..." : " [OPTION]..."));
    if (command->operands) {
        writer_add_char(&writer, ' ');
        writer_add(&writer, text_of(command->operands));
    }
    writer_string(&writer);
    return synopsis;
}

static void print_subcommands(const struct command *command, FILE *out)
{
    struct table table = {.column_count = 2, .indent = 2};

    for (const struct command *const *next = command->subcommands; *next; next++) {
        table_add(&table, "%s", (*next)->name);
        table_add(&table, "%s", (*next)->summary);
    }
    fputs("\nCommands:\n", out);
    table_finish(&table, out);
}

static void add_option(struct table *table, const struct command_option *option)
{
    char letter[] = {'-', option->letter, ',', '\0'};

    table_add(table, "%3s --%s %s", option->letter ? letter : "", option->name,
              option->value ? option->value : "");
    table_add(table, "%s", option->help);
}

static void print_options(const struct command *command, FILE *out)
{
    struct table table = {.column_count = 2, .indent = 2};

    for (size_t i = 0; command->options[i]; i++)
        add_option(&table, command->options[i]);
    add_option(&table, &option_help);
    if (command == &command_spillway)
        add_option(&table, &option_version);
    fputs("\nOptions:\n", out);
    table_finish(&table, out);
}

void command_print_help(const struct invocation *invocation, FILE *out)
{
    const struct command *command = invocation->command;

    fprintf(out, "Usage: %s%s\n", invocation->path, command_synopsis(command).bytes);
    fprintf(out, "\n%s.\n", command->summary);
    if (command->details)
        fprintf(out, "\n%s\n", command->details);
    if (command->subcommands)
        print_subcommands(command, out);
    print_options(command, out);
}
