/* Man pages, from the command table. They bear no date, so that a build can be reproduced. */
#include <errno.h>
#include <limits.h>

#include "base/text.h"
#include "cli/command.h"
#include "config/config.h"
#include "control/files.h"

#define DIRECTORY_MODE 0755

static const char overview_ending[] =
    ".SH EXIT STATUS\n"
    ".TP\n.B 0\nDone.\n"
    ".TP\n.B 1\nFailed; standard error says why.\n"
    ".TP\n.B 2\nWrong usage.\n"
    ".SH ENVIRONMENT\n"
    ".TP\n.B SPILLWAY_SOCKET\nThe socket of the gateway that commands talk to.\n"
    ".TP\n.B NO_COLOR\nIf set, text is not coloured.\n"
    ".TP\n.B SPILLWAY_DPDK_LOG\nIf 1, DPDK's own log is shown.\n"
    ".SH FILES\n"
    ".TP\n.I " CONFIG_DEFAULT_SOCKET "\n"
    "The gateway's socket, unless its configuration names another.\n"
    "Only its user and root may use it.\n";

/* As text, whatever it would mean to roff, and so that a command can be copied from the page. */
static void write_text(FILE *out, struct text text)
{
    fputs("\\&", out);
    for (size_t i = 0; i < text.length; i++) {
        switch (text.bytes[i]) {
        case '\\':
            fputs("\\e", out);
            break;
        case '-':
            fputs("\\-", out);
            break;
        case '\'':
            fputs("\\(aq", out);
            break;
        case '`':
            fputs("\\(ga", out);
            break;
        default:
            fputc(text.bytes[i], out);
        }
    }
}

static void write_styled(FILE *out, const char *before, char font, const char *text)
{
    fprintf(out, "%s\\f%c", before, font);
    write_text(out, text_of(text));
    fputs("\\fR", out);
}

static void write_sentence(FILE *out, const char *text)
{
    write_text(out, text_of(text));
    fputs(".\n", out);
}

static void write_synopsis(FILE *out, const struct invocation *place)
{
    write_styled(out, ".PP\n", 'B', place->path);
    write_text(out, text_of(command_synopsis(place->command).bytes));
    fputc('\n', out);
}

/* An indented line is an example, and keeps its shape. */
static void write_description(FILE *out, const struct command *command)
{
    struct text rest = text_of(command->details ? command->details : "");

    fputs(".PP\n", out);
    write_sentence(out, command->summary);
    if (rest.length)
        fputs(".PP\n", out);
    while (rest.length) {
        struct text line = text_cut(&rest, '\n');
        bool is_example = text_starts_with(line, TEXT(" "));

        fputs(is_example ? ".nf\n" : "", out);
        if (line.length)
            write_text(out, line);
        else
            fputs(".PP", out);
        fputs(is_example ? "\n.fi\n" : "\n", out);
    }
}

static void write_option(FILE *out, const struct command_option *option)
{
    fputs(".TP\n", out);
    if (option->letter)
        fprintf(out, "\\fB\\-%c\\fR, ", option->letter);
    write_styled(out, "\\fB\\-\\-", 'B', option->name);
    if (option->value)
        write_styled(out, " ", 'I', option->value);
    fputc('\n', out);
    write_text(out, text_of(option->help));
    fputc('\n', out);
}

static void write_options(FILE *out, const struct command *command)
{
    for (size_t i = 0; command->options[i]; i++)
        write_option(out, command->options[i]);
}

static void write_section(FILE *out, const struct invocation *place)
{
    fputs(".SS ", out);
    write_text(out, text_of(place->command->name));
    fputc('\n', out);
    write_synopsis(out, place);
    write_description(out, place->command);
    write_options(out, place->command);
}

static void write_reference(FILE *out, const struct invocation *place)
{
    write_styled(out, ".TP\n\\fBspillway\\-", 'B', place->command->name);
    fputs("(1)\n", out);
    write_sentence(out, place->command->summary);
}

static void write_subcommands(FILE *out, const struct invocation *place)
{
    fputs(".SH COMMANDS\n", out);
    for (const struct command *const *next = place->command->subcommands; *next; next++) {
        struct invocation below = *place;

        invocation_enter(&below, *next);
        if (place->command == &command_spillway)
            write_reference(out, &below);
        else
            write_section(out, &below);
    }
}

static void write_page(FILE *out, const struct invocation *place, const char *name)
{
    const struct command *command = place->command;

    fprintf(out, ".TH \"%s\" 1 \"\" \"Spillway %s\" \"Spillway Manual\"\n.nh\n.ad l\n.SH NAME\n",
            name, SPILLWAY_VERSION);
    write_text(out, text_of(name));
    fputs(" \\- ", out);
    write_text(out, text_of(command->summary));
    fputs("\n.SH SYNOPSIS\n", out);
    write_synopsis(out, place);
    fputs(".SH DESCRIPTION\n", out);
    write_description(out, command);
    if (command->subcommands)
        write_subcommands(out, place);
    fputs(".SH OPTIONS\n", out);
    write_options(out, command);
    write_option(out, &option_help);
    if (command == &command_spillway) {
        write_option(out, &option_version);
        fputs(overview_ending, out);
    } else {
        fputs(".SH SEE ALSO\n.BR spillway (1)\n", out);
    }
}

static bool save_page(const char *directory, const struct invocation *place, struct error *error)
{
    char name[sizeof place->path];
    char path[PATH_MAX + sizeof name];

    memcpy(name, place->path, sizeof name);
    for (char *space = name; (space = strchr(space, ' '));)
        *space = '-';
    snprintf(path, sizeof path, "%s/%s.1", directory, name);

    FILE *out = fopen(path, "we");

    if (out) {
        write_page(out, place, name);

        bool is_whole = !ferror(out);

        if (fclose(out) == 0 && is_whole)
            return true;
    }
    return error_set(error, "cannot write %s: %s", path, strerror(errno));
}

static enum command_status write_manual(const struct invocation *invocation)
{
    const char *directory = invocation->operands[0];
    struct invocation root = {0};
    struct error error;

    if (!directory_make(directory, DIRECTORY_MODE))
        return command_fail("cannot make the directory %s: %s", directory, strerror(errno));
    invocation_enter(&root, &command_spillway);

    bool is_saved = save_page(directory, &root, &error);

    for (size_t i = 0; is_saved && command_spillway.subcommands[i]; i++) {
        struct invocation place = root;

        invocation_enter(&place, command_spillway.subcommands[i]);
        is_saved = save_page(directory, &place, &error);
    }
    return is_saved ? COMMAND_DONE : command_fail("%s", error.message);
}

const struct command command_manual = {
    .name = "manual",
    .summary = "Write the man pages into a directory",
    .details = "There is spillway.1, and one for each command. DIR is made if it is missing.",
    .operands = "DIR",
    .least_operands = 1,
    .most_operands = 1,
    .run = write_manual,
};
