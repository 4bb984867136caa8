#include <stdlib.h>

#include "cli/command.h"
#include "cli/terminal.h"
#include "suggest/proposal.h"

static enum command_status report(const struct invocation *invocation,
                                  const struct proposal *proposal)
{
    char *text = proposal_text(proposal);

    if (!text)
        return command_fail("out of memory");
    if (!proposal->requests)
        command_warn("the input holds no requests, so the config is only a starting point");
    if (invocation_has(invocation, &option_json)) {
        json_t *reply = proposal_describe(proposal, text);

        terminal_write_json(stdout, reply);
        json_decref(reply);
    } else {
        fputs(text, stdout);
    }
    free(text);
    return COMMAND_DONE;
}

static enum command_status run_suggest(const struct invocation *invocation)
{
    struct playback inputs = {invocation->operands, invocation->operand_count,
                              .warn = command_pass_warning};
    struct proposal *proposal = calloc(1, sizeof *proposal);
    struct error error;

    if (!proposal)
        return command_fail("out of memory");

    enum command_status status = proposal_fit(proposal, &inputs, &error)
                                     ? report(invocation, proposal)
                                     : command_fail("%s", error.message);

    free(proposal);
    return status;
}

const struct command command_suggest = {
    .name = "suggest",
    .summary = "Print a configuration fitted to captures or access logs",
    .details =
        "Request types come from the paths seen, weights from measured times, and the limit\n"
        "from what ordinary clients do. Comments say who would have been caught. An INPUT\n"
        "is whatever `replay` reads; - is standard input.",
    .operands = "INPUT...",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .options = {&option_json},
    .run = run_suggest,
};
