#include "harness.h"
#include "shell.h"

static const struct command_option option_count = {"count", 'n', "N", "how many", false};

static enum command_status echo(const struct invocation *invocation)
{
    uint64_t count = 1;

    if (!invocation_number(invocation, &option_count, 1, 9, &count))
        return COMMAND_MISUSED;
    printf("%s %d %d", invocation_value(invocation, &option_config), (int)count,
           invocation_has(invocation, &option_json));
    for (size_t i = 0; i < invocation->operand_count; i++)
        printf(" %s", invocation->operands[i]);
    return COMMAND_DONE;
}

static const struct command command_echo = {
    .name = "echo",
    .summary = "Repeat",
    .operands = "WORD...",
    .least_operands = 1,
    .most_operands = 2,
    .options = {&option_config, &option_count, &option_json},
    .run = echo,
};

static const struct command root = {
    .name = "spillway",
    .summary = "Test",
    .subcommands = (const struct command *const[]){&command_echo, NULL},
};

TEST(command, takes_options_in_every_spelling_and_position)
{
    static const char *const lines[] = {
        "echo -c f -n 3 --json a -",           "echo a --config=f - -n3 --json",
        "--count 3 --json -c f echo a -",      "-cf --count=3 echo --json a -- -",
        "echo -n 1 -c=f a - --count 3 --json",
    };

    for (size_t i = 0; i < COUNT_OF(lines); i++)
        CHECK_TEXT(shell_run(&root, "%s", lines[i]).out, "f 3 1 a -");
    CHECK_TEXT(shell_run(&root, "-c echo echo help -- --help").out, "echo 1 0 help --help");
}

TEST(command, names_each_misuse_and_exits_with_2)
{
    static const char *const cases[][2] = {
        {"", "Commands:"},
        {"ehco", "unknown command \"ehco\"; did you mean \"echo\"?"},
        {"--verbose", "expected a command, not \"--verbose\""},
        {"echo a", "--config FILE is missing"},
        {"echo a -c", "-c needs its FILE"},
        {"echo a --config=", "--config needs its FILE"},
        {"echo -c f", "WORD... is missing"},
        {"echo -c f a b c", "unexpected argument \"c\""},
        {"echo -c f a --jsno", "unknown option \"--jsno\"; did you mean \"--json\"?"},
        {"echo -c f a --json=no", "--json takes no value"},
        {"echo -c f a -n 0", "--count must be a whole number from 1 to 9, not \"0\""},
        {"echo -c f a -n 3x", "not \"3x\""},
        {"\033[2J", "\"\\x1b[2J\""},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct transcript outcome = shell_run(&root, "%s", cases[i][0]);

        CHECK_EQUAL(outcome.status, COMMAND_MISUSED);
        CHECK_HOLDS(outcome.err, cases[i][1]);
        CHECK_TEXT(outcome.out, "");
    }
}

static void check_help(const struct command *command, const char *path)
{
    struct transcript outcome = shell_run(&command_spillway, "%s --help", path);
    char longer[128];

    CHECK_EQUAL(outcome.status, COMMAND_DONE);
    CHECK_HOLDS(outcome.out, command->summary);
    for (size_t i = 0; command->options[i]; i++)
        CHECK_HOLDS(outcome.out, command->options[i]->help);
    for (size_t i = 0; command->subcommands && command->subcommands[i]; i++) {
        snprintf(longer, sizeof longer, "%s %s", path, command->subcommands[i]->name);
        check_help(command->subcommands[i], longer);
    }
}

TEST(command, every_command_has_help)
{
    check_help(&command_spillway, "");
    CHECK_HOLDS(shell_run(&root, "help echo").out, "Usage: spillway echo -c FILE [OPTION]... WORD");
}

TEST(command, tells_its_version)
{
    CHECK_TEXT(shell_run(&command_spillway, "--version").out, "spillway " SPILLWAY_VERSION "\n");
}
