#include "cli/command.h"
#include "cli/load.h"
#include "cli/members.h"
#include "cli/terminal.h"
#include "host/checkup.h"

static const struct command_option option_root = {
    .name = "root",
    .value = "DIR",
    .help = "examine the copies of another machine's /sys and /proc that lie in DIR",
};

static json_int_t count_of(const json_t *findings, const char *result)
{
    json_int_t count = 0;

    for (size_t i = 0; i < json_array_size(findings); i++)
        count += !strcmp(member_text(json_array_get(findings, i), "result"), result);
    return count;
}

static enum terminal_style style_of(const char *result)
{
    if (!strcmp(result, "ok"))
        return STYLE_GREEN;
    return strcmp(result, "warning") == 0 ? STYLE_YELLOW : STYLE_RED;
}

static void print_finding(const json_t *finding)
{
    const char *result = member_text(finding, "result");
    const json_t *commands = json_object_get(finding, "mend");

    printf("%s%-7s%s  %-10s  ", terminal_style(stdout, style_of(result)), result,
           terminal_style(stdout, STYLE_PLAIN), member_text(finding, "check"));
    terminal_write(stdout, text_of(member_text(finding, "finding")));
    putchar('\n');
    for (size_t i = 0; i < json_array_size(commands); i++) {
        fputs("    ", stdout);
        terminal_write(stdout, text_of(json_string_value(json_array_get(commands, i))));
        putchar('\n');
    }
}

static void print_text(const json_t *reply)
{
    const json_t *findings = json_object_get(reply, "findings");
    json_int_t faults = member_integer(reply, "faults");
    json_int_t warnings = member_integer(reply, "warnings");

    for (size_t i = 0; i < json_array_size(findings); i++)
        print_finding(json_array_get(findings, i));
    printf("\n%lld fault%s, %lld warning%s.%s\n", faults, faults == 1 ? "" : "s", warnings,
           warnings == 1 ? "" : "s", faults || warnings ? " The commands are for root." : "");
}

static enum command_status run_doctor(const struct invocation *invocation)
{
    const char *root = invocation_value(invocation, &option_root);
    struct host host = {root ? root : ""};
    cpu_set_t online = host_online_cores(&host);
    struct error error;

    if (!CPU_COUNT(&online))
        return command_fail("cannot read %s/sys/devices/system/cpu/online", host.root);

    struct config *config =
        config_load(invocation_value(invocation, &option_config), CONFIG_LIVE, &error);

    if (!config)
        return command_fail("%s", error.message);

    json_t *findings = checkup_run(&host, config);
    json_int_t faults = count_of(findings, "fault");
    json_t *reply = json_pack("{sI sI so}", "faults", faults, "warnings",
                              count_of(findings, "warning"), "findings", findings);

    config_free(config);
    if (!reply)
        return command_fail("out of memory");
    if (invocation_has(invocation, &option_json))
        terminal_write_json(stdout, reply);
    else
        print_text(reply);
    json_decref(reply);
    return faults ? COMMAND_FAILED : COMMAND_DONE;
}

const struct command command_doctor = {
    .name = "doctor",
    .summary = "Check that this machine is set up for a configuration",
    .details = "Looks at huge pages, the IOMMU, driver binding, NUMA placement and core\n"
               "isolation, and prints the commands that mend each. It changes nothing. A fault\n"
               "would stop the gateway, and gives exit status 1; a warning would only slow it.",
    .options = {&option_config, &option_root, &option_json},
    .run = run_doctor,
};
