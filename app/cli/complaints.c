/* Warnings and errors, on standard error. */
#include <stdarg.h>

#include "cli/command.h"
#include "cli/terminal.h"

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

void command_warn_of_each(const json_t *messages)
{
    for (size_t i = 0; i < json_array_size(messages); i++)
        command_warn("%s", json_string_value(json_array_get(messages, i)));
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
