/* Completion for bash and zsh. Each script is the command table as a shell function, followed by a
 * fixed part that walks it. */
#include "base/text.h"
#include "cli/command.h"

/* What a word such as FILE or "bash|zsh" in the table stands for, as the scripts name it. */
static const char *kind_of(const char *placeholder)
{
    static const char *const files[] = {"FILE", "PATH", "INPUT", "CAPTURE"};

    if (!placeholder || strstr(placeholder, "PROFILE"))
        return "text";
    if (strchr(placeholder, '|'))
        return placeholder;
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        if (strstr(placeholder, files[i]))
            return "file";
    }
    return strstr(placeholder, "DIR") ? "directory" : "text";
}

/* One word, "DASHES NAME:NOTE", in single quotes. */
static void print_entry(const char *dashes, struct text name, const char *note)
{
    printf("\n            '%s%.*s:", dashes, TEXT_ARGS(name));
    for (; *note; note++) {
        if (*note == '\'')
            fputs("'\\''", stdout);
        else
            putchar(*note);
    }
    putchar('\'');
}

static void print_option(const struct command_option *option, const char *note)
{
    print_entry("--", text_of(option->name), note);
    if (option->letter)
        print_entry("-", (struct text){&option->letter, 1}, note);
}

static void print_values(const struct command *command)
{
    for (size_t i = 0; command->options[i]; i++) {
        if (command->options[i]->value)
            print_option(command->options[i], kind_of(command->options[i]->value));
    }
    /* These may stand before their command's name. */
    if (command->subcommands) {
        print_option(&option_socket, kind_of(option_socket.value));
        print_option(&option_config, kind_of(option_config.value));
    }
}

static void print_case(const struct invocation *place)
{
    const struct command *command = place->command;

    printf("    '%s')\n        next=(", place->path);
    for (size_t i = 0; command->subcommands && command->subcommands[i]; i++)
        print_entry("", text_of(command->subcommands[i]->name), command->subcommands[i]->summary);
    fputs(")\n        flags=(", stdout);
    for (size_t i = 0; command->options[i]; i++)
        print_option(command->options[i], command->options[i]->help);
    print_option(&option_help, option_help.help);
    if (command == &command_spillway)
        print_option(&option_version, option_version.help);
    fputs(")\n        values=(", stdout);
    print_values(command);
    printf(")\n        operands='%s' ;;\n", kind_of(command->operands));
    for (size_t i = 0; command->subcommands && command->subcommands[i]; i++) {
        struct invocation below = *place;

        invocation_enter(&below, command->subcommands[i]);
        print_case(&below);
    }
}

/* Both shells run this. It is given the words before the cursor. */
static const char walk[] = "_spillway_value_of() {\n"
                           "    local entry\n"
                           "    for entry in \"${values[@]}\"; do\n"
                           "        [[ ${entry%%:*} == \"$1\" ]] && kind=${entry#*:}\n"
                           "    done\n"
                           "}\n"
                           "\n"
                           "# Leaves in `kind` what the next word is, if it is an option's value.\n"
                           "_spillway_walk() {\n"
                           "    local place=spillway word entry\n"
                           "    _spillway_table \"$place\"\n"
                           "    for word in \"$@\"; do\n"
                           "        if [[ -n $kind ]]; then\n"
                           "            [[ $word == '=' ]] || kind=\n"
                           "            continue\n"
                           "        fi\n"
                           "        _spillway_value_of \"$word\"\n"
                           "        for entry in \"${next[@]}\"; do\n"
                           "            [[ ${entry%%:*} == \"$word\" ]] && place=\"$place $word\"\n"
                           "        done\n"
                           "        _spillway_table \"$place\"\n"
                           "    done\n"
                           "}\n"
                           "\n";

static const char bash_ending[] =
    "_spillway() {\n"
    "    local next flags values operands kind='' word=$2 offers=''\n"
    "    _spillway_walk \"${COMP_WORDS[@]:1:COMP_CWORD-1}\"\n"
    "    if [[ -z $kind && $word == -* ]]; then\n"
    "        offers=${flags[*]%%:*}\n"
    "    elif [[ -z $kind && ${#next[@]} -gt 0 ]]; then\n"
    "        offers=${next[*]%%:*}\n"
    "    else\n"
    "        kind=${kind:-$operands}\n"
    "        case $kind in\n"
    "        file) compopt -o default ;;\n"
    "        directory) compopt -o dirnames ;;\n"
    "        *'|'*) offers=${kind//|/ } ;;\n"
    "        esac\n"
    "    fi\n"
    "    mapfile -t COMPREPLY < <(compgen -W \"$offers\" -- \"$word\")\n"
    "}\n"
    "\n"
    "complete -F _spillway spillway\n";

static const char zsh_ending[] =
    "_spillway() {\n"
    "    local -a next flags values\n"
    "    local operands kind=''\n"
    "    _spillway_walk \"${(@)words[2,CURRENT-1]}\"\n"
    "    if [[ -z $kind && $PREFIX == --*=* ]]; then\n"
    "        _spillway_value_of \"${PREFIX%%=*}\"\n"
    "        compset -P 1 '*='\n"
    "    fi\n"
    "    if [[ -z $kind && $PREFIX == -* ]]; then\n"
    "        _describe -t options option flags\n"
    "    elif [[ -z $kind && $#next -gt 0 ]]; then\n"
    "        _describe -t commands command next\n"
    "    else\n"
    "        kind=${kind:-$operands}\n"
    "        case $kind in\n"
    "        file) _files ;;\n"
    "        directory) _files -/ ;;\n"
    "        *'|'*) compadd -- \"${(@s:|:)kind}\" ;;\n"
    "        *) return 1 ;;\n"
    "        esac\n"
    "    fi\n"
    "}\n"
    "\n"
    "# It is either loaded from $fpath, for a completion under way, or sourced.\n"
    "if [[ $funcstack[1] == _spillway ]]; then\n"
    "    _spillway \"$@\"\n"
    "else\n"
    "    compdef _spillway spillway\n"
    "fi\n";

static enum command_status print_completion(const struct invocation *invocation)
{
    const char *shell = invocation->operands[0];
    bool is_zsh = strcmp(shell, "zsh") == 0;
    struct invocation root = {0};

    if (!is_zsh && strcmp(shell, "bash") != 0)
        return command_misuse(invocation, "the shell must be bash or zsh, not \"%s\"", shell);
    invocation_enter(&root, &command_spillway);
    printf("%s# Written by \"spillway completion %s\".\n\n", is_zsh ? "#compdef spillway\n" : "",
           shell);
    fputs("_spillway_table() {\n    case $1 in\n", stdout);
    print_case(&root);
    fputs("    esac\n}\n\n", stdout);
    fputs(walk, stdout);
    fputs(is_zsh ? zsh_ending : bash_ending, stdout);
    return COMMAND_DONE;
}

const struct command command_completion = {
    .name = "completion",
    .summary = "Print a script that completes commands and options in a shell",
    .details = "An installed Spillway has both in place. To use one from a build:\n"
               "  source <(spillway completion bash)",
    .operands = "bash|zsh",
    .least_operands = 1,
    .most_operands = 1,
    .run = print_completion,
};
