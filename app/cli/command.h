/* Commands are data: one tree, rooted in commands.c, drives dispatch, help, completion and the
 * man pages. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "base/error.h"

#define COMMAND_MAX_OPTIONS 16

enum command_status {
    COMMAND_DONE = 0,
    COMMAND_FAILED = 1,
    COMMAND_MISUSED = 2,
};

/* Given as --name VALUE, --name=VALUE, -n VALUE or -nVALUE, anywhere before a "--". */
struct command_option {
    const char *name;
    char letter;       /* or 0 */
    const char *value; /* what help calls its value, such as "FILE"; NULL if it takes none */
    const char *help;
    bool is_required;
};

struct invocation;

/* Has either `run` or `subcommands`. */
struct command {
    const char *name;
    const char *summary;  /* one line, with no full stop */
    const char *details;  /* more for --help, already wrapped; or NULL */
    const char *operands; /* as help shows them, such as "CLIENT" or "[CAPTURE]" */
    size_t least_operands;
    size_t most_operands;
    const struct command_option *options[COMMAND_MAX_OPTIONS + 1];
    const struct command *const *subcommands; /* ends with NULL */
    enum command_status (*run)(const struct invocation *invocation);
};

/* A command line that fits its command. */
struct invocation {
    const struct command *command;
    char path[64]; /* "spillway quarantine add" */
    const char *values[COMMAND_MAX_OPTIONS];
    char **operands;
    size_t operand_count;
};

extern const struct command command_spillway;

extern const struct command_option option_config; /* -c FILE, required */
extern const struct command_option option_config_optional;
extern const struct command_option option_json;
extern const struct command_option option_socket;

/* No command lists these two. */
extern const struct command_option option_help;
extern const struct command_option option_version;

/* Runs the command that `argv` names, and returns the exit status. Reorders `argv`. */
enum command_status command_main(const struct command *root, int argc, char **argv);

void command_print_help(const struct invocation *invocation, FILE *out);

/* What follows a command's name in its usage: " -c FILE [OPTION]... INPUT...". */
struct command_synopsis {
    char bytes[256];
};
struct command_synopsis command_synopsis(const struct command *command);

/* Goes down to `command`, which is the root or a subcommand of the current one. */
void invocation_enter(struct invocation *invocation, const struct command *command);

/* NULL if the option was not given, and "" if it was and takes no value. */
const char *invocation_value(const struct invocation *invocation,
                             const struct command_option *option);

static inline bool invocation_has(const struct invocation *invocation,
                                  const struct command_option *option)
{
    return invocation_value(invocation, option) != NULL;
}

/* Leaves `number` alone if the option was not given. On false the user has been told, and the
 * command should return COMMAND_MISUSED. */
bool invocation_number(const struct invocation *invocation, const struct command_option *option,
                       uint64_t least, uint64_t most, uint64_t *number);

/* These print "spillway: ..." on standard error, made safe for a terminal. */
PRINTF_LIKE(1, 2) void command_warn(const char *format, ...);
void command_warn_of_each(const json_t *messages);
void command_pass_warning(void *context, const char *message); /* ignores `context` */
PRINTF_LIKE(1, 2) enum command_status command_fail(const char *format, ...);
PRINTF_LIKE(2, 3)
enum command_status command_misuse(const struct invocation *invocation, const char *format, ...);
