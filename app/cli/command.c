/* Reads a command line against the command table, and runs it. */
#include "cli/command.h"

#include <errno.h>
#include <inttypes.h>

#include "base/suggest.h"

/* A word that starts with a dash, taken apart. */
struct option_word {
    struct text spelling; /* "--name" or "-n" */
    const char *value;    /* attached to it, or NULL */
};

static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] != '\0';
}

static struct option_word split_option(const char *word)
{
    if (word[1] != '-') {
        const char *value = word[2] == '=' ? word + 3 : word + 2;

        return (struct option_word){{word, 2}, word[2] ? value : NULL};
    }

    const char *end = strchrnul(word, '=');

    return (struct option_word){text_between(word, end), *end ? end + 1 : NULL};
}

/* -1 if the command has no such option. */
static int find_option(const struct command *command, struct text spelling)
{
    for (int i = 0; command->options[i]; i++) {
        const struct command_option *option = command->options[i];

        if (spelling.bytes[1] == '-' ? text_equal(text_skip(spelling, 2), text_of(option->name))
                                     : spelling.bytes[1] == option->letter)
            return i;
    }
    return -1;
}

/* An option may stand before its command's name, so ask every command that could still follow. */
static bool takes_value(const struct command *command, struct text spelling)
{
    int index = find_option(command, spelling);

    if (index >= 0)
        return command->options[index]->value != NULL;
    for (size_t i = 0; command->subcommands && command->subcommands[i]; i++) {
        if (takes_value(command->subcommands[i], spelling))
            return true;
    }
    return false;
}

void invocation_enter(struct invocation *invocation, const struct command *command)
{
    size_t length = strlen(invocation->path);

    snprintf(invocation->path + length, sizeof invocation->path - length, "%s%s", length ? " " : "",
             command->name);
    invocation->command = command;
}

static bool enter_subcommand(struct invocation *invocation, const char *name)
{
    struct suggestion suggestion = suggest_for(text_of(name));

    for (const struct command *const *next = invocation->command->subcommands; *next; next++) {
        if (strcmp((*next)->name, name) == 0) {
            invocation_enter(invocation, *next);
            return true;
        }
        suggest_offer(&suggestion, text_of((*next)->name));
    }
    command_misuse(invocation, "unknown command \"%s\"%s", name, suggest_hint(&suggestion));
    return false;
}

/* Follows the command's name down the tree, and takes its words out of `words`. */
static bool find_command(struct invocation *invocation, char **words, bool *wants_help)
{
    char **kept = words;

    while (*words && invocation->command->subcommands) {
        char *word = *words++;

        if (is_option(word)) {
            struct option_word option = split_option(word);

            *kept++ = word;
            if (!option.value && *words && takes_value(invocation->command, option.spelling))
                *kept++ = *words++;
        } else if (strcmp(word, "help") == 0) {
            *wants_help = true;
        } else if (!enter_subcommand(invocation, word)) {
            return false;
        }
    }
    while (*words)
        *kept++ = *words++;
    *kept = NULL;
    return true;
}

static bool has_flag(char **words, const char *flag)
{
    for (; *words && strcmp(*words, "--") != 0; words++) {
        if (strcmp(*words, flag) == 0)
            return true;
    }
    return false;
}

static void refuse_option(const struct invocation *invocation, const char *word)
{
    struct text spelling = text_between(word, strchrnul(word, '='));
    struct suggestion suggestion = suggest_for(text_skip(spelling, strspn(word, "-")));

    for (size_t i = 0; invocation->command->options[i]; i++)
        suggest_offer(&suggestion, text_of(invocation->command->options[i]->name));
    if (suggestion.nearest.length) {
        command_misuse(invocation, "unknown option \"%.*s\"; did you mean \"--%.*s\"?",
                       TEXT_ARGS(spelling), TEXT_ARGS(suggestion.nearest));
    } else {
        command_misuse(invocation, "unknown option \"%.*s\"", TEXT_ARGS(spelling));
    }
}

/* Returns how many words the option took, or 0 after saying what is wrong with it. */
static size_t read_option(struct invocation *invocation, char **words)
{
    struct option_word word = split_option(words[0]);
    int index = find_option(invocation->command, word.spelling);

    if (index < 0) {
        refuse_option(invocation, words[0]);
        return 0;
    }

    const struct command_option *option = invocation->command->options[index];
    const char *value = word.value ? word.value : words[1];

    if (!option->value && word.value) {
        command_misuse(invocation, "--%s takes no value", option->name);
        return 0;
    }
    if (option->value && (!value || !*value)) {
        command_misuse(invocation, "%.*s needs its %s", TEXT_ARGS(word.spelling), option->value);
        return 0;
    }
    invocation->values[index] = option->value ? value : "";
    return option->value && !word.value ? 2 : 1;
}

static bool read_arguments(struct invocation *invocation, char **words)
{
    bool options_ended = false;

    invocation->operands = words;
    while (*words) {
        size_t taken = 1;

        if (options_ended || !is_option(*words))
            invocation->operands[invocation->operand_count++] = *words;
        else if (strcmp(*words, "--") == 0)
            options_ended = true;
        else
            taken = read_option(invocation, words);
        if (!taken)
            return false;
        words += taken;
    }
    return true;
}

static enum command_status run(const struct invocation *invocation)
{
    const struct command *command = invocation->command;

    if (!command->run) {
        command_print_help(invocation, stderr);
        return COMMAND_MISUSED;
    }
    for (size_t i = 0; command->options[i]; i++) {
        const struct command_option *option = command->options[i];

        if (option->is_required && !invocation->values[i])
            return command_misuse(invocation, "--%s %s is missing", option->name, option->value);
    }
    if (invocation->operand_count < command->least_operands)
        return command_misuse(invocation, "%s is missing", command->operands);
    if (invocation->operand_count > command->most_operands) {
        return command_misuse(invocation, "unexpected argument \"%s\"",
                              invocation->operands[command->most_operands]);
    }
    return command->run(invocation);
}

static enum command_status dispatch(const struct command *root, char **words)
{
    struct invocation invocation = {0};
    bool wants_help = false;

    invocation_enter(&invocation, root);
    if (!find_command(&invocation, words, &wants_help))
        return COMMAND_MISUSED;
    if (wants_help || has_flag(words, "--help") || has_flag(words, "-h")) {
        command_print_help(&invocation, stdout);
        return COMMAND_DONE;
    }
    if (has_flag(words, "--version")) {
        printf("%s %s\n", root->name, SPILLWAY_VERSION);
        return COMMAND_DONE;
    }
    if (invocation.command->run && !read_arguments(&invocation, words))
        return COMMAND_MISUSED;
    if (!invocation.command->run && *words && !takes_value(root, split_option(*words).spelling))
        return command_misuse(&invocation, "expected a command, not \"%s\"", *words);
    return run(&invocation);
}

enum command_status command_main(const struct command *root, int argc, char **argv)
{
    enum command_status status = dispatch(root, argc ? argv + 1 : argv);

    if (fflush(stdout) != 0 || ferror(stdout))
        return command_fail("cannot write the output: %s", strerror(errno));
    return status;
}

const char *invocation_value(const struct invocation *invocation,
                             const struct command_option *option)
{
    for (size_t i = 0; invocation->command->options[i]; i++) {
        if (invocation->command->options[i] == option)
            return invocation->values[i];
    }
    return NULL;
}

bool invocation_number(const struct invocation *invocation, const struct command_option *option,
                       uint64_t least, uint64_t most, uint64_t *number)
{
    const char *value = invocation_value(invocation, option);

    if (!value || (text_to_unsigned(text_of(value), most, number) && *number >= least))
        return true;
    command_misuse(invocation,
                   "--%s must be a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"",
                   option->name, least, most, value);
    return false;
}
