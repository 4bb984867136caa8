/* Judges one request from a file, with the parser and the policy that the gateway uses. */
#include <stdlib.h>

#include "base/date.h"
#include "cli/command.h"
#include "cli/explanation.h"
#include "cli/load.h"
#include "cli/request_body.h"
#include "cli/request_file.h"
#include "cli/terminal.h"
#include "cli/weighing.h"
#include "control/appraisal.h"
#include "control/borrowing.h"
#include "control/clock.h"
#include "observe/judging.h"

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

static const struct command_option option_mac = {
    .name = "mac",
    .value = "MAC",
    .help = "the MAC address that it comes from (default: none)",
};

static const struct command_option option_common_name = {
    .name = "common-name",
    .value = "NAME",
    .help = "that of a good client certificate which it comes with (default: none)",
};

struct trial {
    const struct config *config;
    struct endpoint source;
    mac_word mac;
    struct text common_name;
    struct http_request request;
    struct request_body *body;
    struct policy *policy; /* which the verdict points into */
    struct sessions *sessions;
    struct verdict verdict;
    struct record record;
    json_t *grounds; /* what `try` tells beyond the record */
};

static bool read_options(const struct invocation *invocation, struct trial *trial)
{
    const char *from = invocation_value(invocation, &option_from);
    const char *at = invocation_value(invocation, &option_at);
    const char *mac = invocation_value(invocation, &option_mac);
    const char *common_name = invocation_value(invocation, &option_common_name);
    struct text source = text_of(from ? from : DEFAULT_SOURCE);

    trial->common_name = text_of(common_name ? common_name : "");
    if (common_name && user_name_fault(trial->common_name)) {
        command_misuse(invocation, "--common-name %s", user_name_fault(trial->common_name));
        return false;
    }
    trial->record.time = clock_wall();
    if (!address_parse(source, &trial->source.address) && !endpoint_parse(source, &trial->source)) {
        command_misuse(invocation, "--from takes an IP address, not \"%s\"", from);
        return false;
    }
    if (mac && !mac_parse(text_of(mac), &trial->mac)) {
        command_misuse(invocation, "--mac takes an address such as 02:00:5e:10:00:01, not \"%s\"",
                       mac);
        return false;
    }
    if (at && !date_parse(text_of(at), &trial->record.time)) {
        command_misuse(invocation, "--at takes a time such as 2026-03-02T10:00:00Z, not \"%s\"",
                       at);
        return false;
    }
    return true;
}

/* The trial's policy has just judged the request. */
static void explain_weight(struct trial *trial)
{
    const struct reading *reading = &trial->verdict.reading;
    struct weight_explanation explanation = {0};

    if (reading->type) {
        judge_explain_weight(policy_own_judge(trial->policy), reading, &explanation);
        json_object_set_new(trial->grounds, "weighing",
                            weighing_json(trial->config, reading, &explanation));
    }
    if (trial->body->doubt.message[0] &&
        (explanation.reads_content || !reading->type || reading->proof.method))
        command_warn("%s", trial->body->doubt.message);
}

/* With a policy of its own, which has not counted the request already. */
static bool appraise(struct trial *trial, struct error *error)
{
    struct policy *policy = judging_create(trial->config, error);
    struct appraisal appraisal;

    if (!policy)
        return false;
    policy_merge(policy, trial->record.time);
    policy_appraise(policy, &trial->verdict.reading, trial->record.time, &appraisal);
    json_object_set_new(trial->grounds, "profiles", appraisal_json(&appraisal));
    policy_destroy(policy);
    return true;
}

/* `head` lacks its blank line only if it is over the limit. */
static bool decide(struct trial *trial, struct text head, struct text rest, struct error *error)
{
    struct http_request *request = &trial->request;
    enum http_result result = http_request_parse(head, request);

    if (result == HTTP_DONE)
        request_body_read(trial->body, request, rest);

    const struct sighting sighting = {
        .kind = result == HTTP_DONE ? SIGHTING_REQUEST : SIGHTING_MALFORMED,
        .time = trial->record.time,
        .source = trial->source,
        .mac = trial->mac,
        .request = request,
        .common_name = trial->common_name,
        .content = trial->body->content,
    };

    trial->policy = judging_create(trial->config, error);
    if (!trial->policy)
        return false;
    trial->sessions = borrow_state(trial->policy, trial->config, command_pass_warning, NULL);
    if (result == HTTP_DONE)
        trial->record.request = request;
    if (result == HTTP_INCOMPLETE) {
        request->head.fault_status = 431;
        request->head.fault = JUDGING_HEAD_TOO_LONG;
    }
    judging_decide(trial->policy, trial->config, &sighting, &trial->verdict);
    explain_weight(trial);
    return !trial->verdict.reading.type || appraise(trial, error);
}

static bool show(const struct invocation *invocation, const struct trial *trial,
                 struct error *error)
{
    if (!invocation_has(invocation, &option_json)) {
        explanation_print(&trial->record, trial->grounds, stdout);
        return true;
    }

    json_t *record = record_json(&trial->record);
    bool is_whole = json_object_update(record, trial->grounds) == 0;

    if (is_whole)
        terminal_write_json(stdout, record);
    json_decref(record);
    return is_whole || error_set(error, "out of memory");
}

static bool try_file(const struct invocation *invocation, struct trial *trial, struct error *error)
{
    size_t capacity = trial->config->limits.head_bytes;
    struct writer head = {.bytes = malloc(capacity), .capacity = capacity};
    struct request_file *file = malloc(sizeof *file);
    bool done = false;

    trial->body = calloc(1, sizeof *trial->body);
    trial->grounds = json_object();
    if (!head.bytes || !file || !trial->body || !trial->grounds)
        error_set(error, "out of memory");
    else if (request_file_read(file, invocation->operands[0], &head, error))
        done =
            decide(trial, writer_text(&head), file->rest, error) && show(invocation, trial, error);
    policy_destroy(trial->policy);
    sessions_destroy(trial->sessions);
    json_decref(trial->grounds);
    free(trial->body);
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
    .details =
        "REQUEST_FILE holds a raw HTTP request, with CRLF or LF; - is standard input. A body\n"
        "needs no Content-Length. It is judged as its client's first request, and the exit\n"
        "status is 0 whatever the verdict.",
    .operands = "REQUEST_FILE",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_config, &option_from, &option_at, &option_mac, &option_common_name,
                &option_json},
    .run = try_request,
};
