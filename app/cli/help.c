/* What the program says of itself: help, warnings and errors. */
#include <stdarg.h>

#include "cli/command.h"
#include "cli/table.h"
#include "cli/terminal.h"

static void print_synopsis(const struct invocation *invocation, FILE *out)
{
    const struct command *command = invocation->command;

    fprintf(out, "Usage: %s", invocation->path);
    for (size_t i = 0; command->options[i]; i++) {
        const struct command_option *option = command->options[i];

        if (option->is_required && option->letter)
            fprintf(out, " -%c %s", option->letter, option->value);
        else if (option->is_required)
            fprintf(out, " --%s %s", option->name, option->value);
    }
    fputs(command->subcommands ? " COMMAND [OPTION]..." : " [OPTION]...", out);
    if (command->operands)
        fprintf(out, " %s", command->operands);
    fputc('\n', out);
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
    static const struct command_option help = {"help", 'h', .help = "show this help"};
    static const struct command_option version = {"version", .help = "show the version"};
    struct table table = {.column_count = 2, .indent = 2};

    for (size_t i = 0; command->options[i]; i++)
        add_option(&table, command->options[i]);
    add_option(&table, &help);
    if (command == &command_spillway)
        add_option(&table, &version);
    fputs("\nOptions:\n", out);
    table_finish(&table, out);
}

void command_print_help(const struct invocation *invocation, FILE *out)
{
    const struct command *command = invocation->command;

    print_synopsis(invocation, out);
    fprintf(out, "\n%s.\n", command->summary);
    if (command->details)
        fprintf(out, "\n%s\n", command->details);
    if (command->subcommands)
        print_subcommands(command, out);
    print_options(command, out);
}

static PRINTF_LIKE(2, 0) void complain(const char *label, const char *format, va_list arguments)
{
    char message[2 * sizeof(struct error)];

    vsnprintf(message, sizeof message, format, arguments);
    fprintf(stderr, "spillway: %s", label);
    terminal_write(stderr, text_of(message));
    fputc('\n', stderr);
}

void command_warn(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    complain("warning: ", format, arguments);
    va_end(arguments);
}

void command_pass_warning(void *context, const char *message)
{
    (void)context;
    command_warn("%s", message);
}

enum command_status command_fail(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    complain("", format, arguments);
    va_end(arguments);
    return COMMAND_FAILED;
}

enum command_status command_misuse(const struct invocation *invocation, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    complain("", format, arguments);
    va_end(arguments);
    fprintf(stderr, "See \"%s --help\".\n", invocation->path);
    return COMMAND_MISUSED;
}
