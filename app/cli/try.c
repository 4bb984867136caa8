/* Judges one request from a file, with the parser and the policy that the gateway uses. */
#include <stdlib.h>

#include "base/date.h"
#include "cli/command.h"
#include "cli/explanation.h"
#include "cli/load.h"
#include "cli/request_body.h"
#include "cli/request_file.h"
#include "control/clock.h"
#include "replay/judging.h"

#define DEFAULT_SOURCE "198.51.100.1" /* RFC 5737: for examples */

static const struct command_option option_from = {
    .name = "from",
    .value = "ADDR",
    .help = "the address that sends it (default: " DEFAULT_SOURCE ")",
};

static const struct command_option option_at = {
    .name = "at",
    .value = "TIME",
    .help = "when it arrives, such as 2026-03-02T10:00:00Z (default: now)",
};

struct trial {
    const struct config *config;
    struct endpoint source;
    struct http_request request;
    struct request_body body;
    struct verdict verdict;
    struct record record;
};

static bool read_options(const struct invocation *invocation, struct trial *trial)
{
    const char *from = invocation_value(invocation, &option_from);
    const char *at = invocation_value(invocation, &option_at);
    struct text source = text_of(from ? from : DEFAULT_SOURCE);

    trial->record.time = clock_wall();
    if (!address_parse(source, &trial->source.address) && !endpoint_parse(source, &trial->source)) {
        command_misuse(invocation, "--from takes an IP address, not \"%s\"", from);
        return false;
    }
    if (at && !date_parse(text_of(at), &trial->record.time)) {
        command_misuse(invocation, "--at takes a time such as 2026-03-02T10:00:00Z, not \"%s\"",
                       at);
        return false;
    }
    return true;
}

/* `head` lacks its blank line only if it is over the limit. */
static bool decide(struct trial *trial, struct text head, struct text rest, struct error *error)
{
    struct http_request *request = &trial->request;
    enum http_result result = http_request_parse(head, request);

    if (result == HTTP_DONE)
        request_body_read(&trial->body, request, rest);

    const struct sighting sighting = {
        .kind = result == HTTP_DONE ? SIGHTING_REQUEST : SIGHTING_MALFORMED,
        .time = trial->record.time,
        .source = trial->source,
        .request = request,
        .content = trial->body.content,
    };
    struct policy *policy = judging_create(trial->config, error);

    if (!policy)
        return false;
    if (result == HTTP_DONE)
        trial->record.request = request;
    if (result == HTTP_INCOMPLETE) {
        request->head.fault_status = 431;
        request->head.fault = JUDGING_HEAD_TOO_LONG;
    }
    judging_decide(policy, trial->config, &sighting, &trial->verdict);
    policy_destroy(policy);
    return true;
}

static bool show(const struct invocation *invocation, const struct trial *trial,
                 struct error *error)
{
    if (!invocation_has(invocation, &option_json)) {
        explanation_print(trial->config, &trial->record, stdout);
        return true;
    }

    size_t capacity = record_most_bytes(&trial->record);
    struct writer line = {.bytes = malloc(capacity), .capacity = capacity};

    if (!line.bytes)
        return error_set(error, "out of memory");
    record_write(&line, &trial->record);
    fwrite(line.bytes, 1, line.length, stdout);
    free(line.bytes);
    return true;
}

static bool try_file(const struct invocation *invocation, struct trial *trial, struct error *error)
{
    size_t capacity = trial->config->limits.head_bytes;
    struct writer head = {.bytes = malloc(capacity), .capacity = capacity};
    struct request_file *file = malloc(sizeof *file);
    bool done = head.bytes && file
                    ? request_file_read(file, invocation->operands[0], &head, error) &&
                          decide(trial, writer_text(&head), file->rest, error) &&
                          show(invocation, trial, error)
                    : error_set(error, "out of memory");

    free(file);
    free(head.bytes);
    return done;
}

static enum command_status try_request(const struct invocation *invocation)
{
    struct trial trial = {.record = {.source = &trial.source, .verdict = &trial.verdict}};
    struct error error;

    if (!read_options(invocation, &trial))
        return COMMAND_MISUSED;

    struct config *config =
        config_load(invocation_value(invocation, &option_config), CONFIG_OFFLINE, &error);

    trial.config = config;
    trial.record.config = config;

    bool done = config && try_file(invocation, &trial, &error);

    config_free(config);
    return done ? COMMAND_DONE : command_fail("%s", error.message);
}

const struct command command_try = {
    .name = "try",
    .summary = "Explain how one request would be judged",
    .details = "REQUEST_FILE holds a raw HTTP request, with CRLF or LF; - is standard input. Only\n"
               "its head is read, and it is judged as its client's first request. The exit status\n"
               "is 0 whatever the verdict.",
    .operands = "REQUEST_FILE",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_config, &option_from, &option_at, &option_json},
    .run = try_request,
};
