/* The command table, and the options that several commands share. */
#include "cli/command.h"

#include "config/config.h"

/* Each is defined in the file of its name; `reinstate` and `suspensions` are with `suspend`, and
 * `allow` and `block` in lists.c. */
extern const struct command command_allow;
extern const struct command command_bench;
extern const struct command command_block;
extern const struct command command_capture;
extern const struct command command_check;
extern const struct command command_clients;
extern const struct command command_completion;
extern const struct command command_doctor;
extern const struct command command_explain;
extern const struct command command_init;
extern const struct command command_keys;
extern const struct command command_manual;
extern const struct command command_profile;
extern const struct command command_quarantine;
extern const struct command command_reinstate;
extern const struct command command_reload;
extern const struct command command_replay;
extern const struct command command_run;
extern const struct command command_server;
extern const struct command command_session;
extern const struct command command_status;
extern const struct command command_suggest;
extern const struct command command_suspend;
extern const struct command command_suspensions;
extern const struct command command_top;
extern const struct command command_try;
extern const struct command command_usage;

/* In the order that help lists them. */
static const struct command *const commands[] = {
    &command_init,      &command_doctor,      &command_check,      &command_try,
    &command_replay,    &command_suggest,     &command_bench,      &command_run,
    &command_reload,    &command_status,      &command_top,        &command_capture,
    &command_clients,   &command_explain,     &command_quarantine, &command_suspend,
    &command_reinstate, &command_suspensions, &command_allow,      &command_block,
    &command_profile,   &command_server,      &command_session,    &command_keys,
    &command_usage,     &command_completion,  &command_manual,     NULL,
};

const struct command command_spillway = {
    .name = "spillway",
    .summary = "An HTTP gateway that weighs each request and moves heavy clients to quarantine",
    .subcommands = commands,
};

const struct command_option option_config = {
    .name = "config",
    .letter = 'c',
    .value = "FILE",
    .help = "the configuration, in YAML",
    .is_required = true,
};

const struct command_option option_config_optional = {
    .name = "config",
    .letter = 'c',
    .value = "FILE",
    .help = "a configuration in place of the built-in one",
};

const struct command_option option_json = {
    .name = "json",
    .help = "print JSON",
};

const struct command_option option_socket = {
    .name = "socket",
    .value = "PATH",
    .help = "the gateway's socket (default: $SPILLWAY_SOCKET, else " CONFIG_DEFAULT_SOCKET ")",
};

const struct command_option option_help = {
    .name = "help",
    .letter = 'h',
    .help = "show this help",
};

const struct command_option option_version = {
    .name = "version",
    .help = "show the version",
};
