/* Shows what a policy would have done to the traffic in captures and access logs. */
#include "replay/replay.h"

#include <errno.h>
#include <signal.h>
#include <stdio_ext.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/load.h"
#include "cli/progress.h"
#include "cli/report_file.h"
#include "cli/summary.h"

static const struct command_option option_out = {
    .name = "out",
    .value = "DIR",
    .help = "write main.pcap, quarantine.pcap and rejected.pcap there",
};

static const struct command_option option_report = {
    .name = "report",
    .value = "FILE.html",
    .help = "write a page with plots and tables",
};

struct console {
    struct progress progress;
    bool has_other_work; /* files to write, even if nobody reads the output */
};

/* A reader that has seen enough, such as `head`, is no failure. It leaves by _exit(), since exit()
 * would close the streams that other threads are reading. */
static void lose_output(void *context, int cause)
{
    struct console *console = context;

    progress_clear(&console->progress);
    if (cause != EPIPE)
        _exit(command_fail("cannot write the output: %s", strerror(cause)));
    if (!console->has_other_work)
        _exit(COMMAND_DONE);
}

static void show_summary(struct console *console, const struct findings *findings)
{
    summary_print(findings, stdout);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return;
    lose_output(console, errno);
    __fpurge(stdout);
    clearerr(stdout);
}

static void show_warning(void *context, const char *message)
{
    progress_clear(&((struct console *)context)->progress);
    command_warn("%s", message);
}

static void show_progress(void *context, uint64_t bytes_read, uint64_t total)
{
    progress_show(&((struct console *)context)->progress, bytes_read, total);
}

static bool play(const struct invocation *invocation, struct replay_plan *plan, struct error *error)
{
    bool wants_json = invocation_has(invocation, &option_json);
    const char *report_path = invocation_value(invocation, &option_report);
    struct console console = {.has_other_work = plan->out_directory || report_path};
    struct report_file report = {0};
    bool has_bar = progress_is_possible() && !(wants_json && isatty(STDOUT_FILENO));

    plan->wants_records = wants_json;
    plan->wants_totals = !wants_json || report_path;
    plan->audience = (struct replay_audience){
        .context = &console,
        .records_failed = lose_output,
        .warn = show_warning,
        .progress = has_bar ? show_progress : NULL,
    };
    if (report_path && !report_file_open(&report, report_path, plan, error))
        return false;
    if (wants_json && !plan->config_path)
        command_warn("no -c FILE, so the policy is the built-in one: %s", replay_built_in_words);

    struct findings *findings = replay_run(plan, error);

    progress_clear(&console.progress);

    bool done = report_file_finish(&report, findings, error);

    if (findings && !wants_json)
        show_summary(&console, findings);
    findings_destroy(findings);
    return done;
}

static enum command_status replay(const struct invocation *invocation)
{
    const char *config_path = invocation_value(invocation, &option_config_optional);
    struct error error;
    struct config *config = config_path ? config_load(config_path, CONFIG_OFFLINE, &error)
                                        : replay_built_in_config(&error);
    struct replay_plan plan = {
        .config = config,
        .config_path = config_path,
        .paths = invocation->operands,
        .path_count = invocation->operand_count,
        .out_directory = invocation_value(invocation, &option_out),
    };

    signal(SIGPIPE, SIG_IGN);
    if (config)
        config->clients.rate_limit_fields = false; /* nobody is answered */

    bool done = config && play(invocation, &plan, &error);

    config_free(config);
    return done ? COMMAND_DONE : command_fail("%s", error.message);
}

const struct command command_replay = {
    .name = "replay",
    .summary = "Show what a policy would have done to captured or logged traffic",
    .details =
        "Each INPUT is a capture (pcap or pcapng) or an access log, plain or compressed; - is\n"
        "standard input. They are merged by time and judged on their own clock, by the code\n"
        "that decides live. With --json there is one record a line in place of the summary.",
    .operands = "INPUT...",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .options = {&option_config_optional, &option_json, &option_out, &option_report},
    .run = replay,
};
