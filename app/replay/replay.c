#include "replay/replay.h"

#include <unistd.h>

#include "control/borrowing.h"
#include "observe/judging.h"
#include "replay/inputs.h"
#include "replay/receipts.h"
#include "replay/record_writer.h"

const char replay_built_in_words[] = "quarantine an address that passes 600 requests in a minute";

static const char built_in_yaml[] =
    "services: {default: {}}\n"
    "clients: {profiles: [built-in]}\n"
    "profiles:\n"
    "  built-in:\n"
    "    window: 1m\n"
    "    rules: [{when: requests > 600, then: quarantine, until: requests < 300}]\n";

struct replay {
    const struct replay_plan *plan;
    struct policy *policy;
    struct sessions *sessions;
    struct findings *findings;
    struct record_writer *records; /* NULL if no records are wanted, or no more can be written */
    struct receipts receipts;      /* the context of the playback */
};

struct config *replay_built_in_config(struct error *error)
{
    return config_parse(text_of(built_in_yaml), "the built-in policy", CONFIG_OFFLINE, error);
}

static void finish_records(struct replay *replay)
{
    const struct replay_audience *audience = &replay->plan->audience;
    int fault = replay->records ? record_writer_finish(replay->records) : 0;

    replay->records = NULL;
    if (fault)
        audience->records_failed(audience->context, fault);
}

static struct replay *replay_of(struct receipts *receipts)
{
    return CONTAINER_OF(receipts, struct replay, receipts);
}

static void take_draft(struct receipts *receipts, const struct draft *draft)
{
    struct replay *replay = replay_of(receipts);

    replay->findings->first = receipts->first_time;
    if (replay->plan->wants_totals)
        findings_add(replay->findings, draft);
    if (replay->records && !record_writer_add(replay->records, draft))
        finish_records(replay);
}

static void pass_warning(void *context, const char *message)
{
    struct replay *replay = replay_of(context);

    findings_warn(replay->findings, message);
    replay->plan->audience.warn(replay->plan->audience.context, message);
}

static void pass_progress(void *context, uint64_t bytes_read, uint64_t total)
{
    const struct replay_audience *audience = &replay_of(context)->plan->audience;

    audience->progress(audience->context, bytes_read, total);
}

static void warn_of_limits(struct replay *replay)
{
    const struct policy_figures *figures = &replay->findings->figures;
    struct receipts *receipts = &replay->receipts;

    if (figures->book_full || figures->list_full)
        pass_warning(receipts, "more clients were active or listed at once than limits.clients, so "
                               "some shared an allowance or went unlisted, as they would live");
    if (figures->tickets_full)
        pass_warning(receipts, "more requests were under way at once than limits.connections, so "
                               "what some of them used went uncounted");
    if (receipts->passed && replay->plan->wants_records)
        pass_warning(receipts, "some requests waited in a queue for so long that later records of "
                               "their connections may come before theirs");
}

static bool play(struct replay *replay, struct error *error)
{
    const struct replay_plan *plan = replay->plan;
    struct findings *findings = replay->findings;
    const struct playback playback = {
        .paths = plan->paths,
        .path_count = plan->path_count,
        .witness = receipts_witness(&replay->receipts),
        .head_bytes = plan->config->limits.head_bytes,
        .content_bytes = config_held_bytes(plan->config),
        .warn = pass_warning,
        .progress = plan->audience.progress ? pass_progress : NULL,
        .finish = receipts_finish,
        .out_directory = plan->out_directory,
        .marks_of = receipts_marks_of,
        .verdicts_of = receipts_verdicts_of,
    };

    findings->config_path = plan->config_path;
    findings->paths = plan->paths;
    findings->path_count = plan->path_count;
    replay->sessions = borrow_state(replay->policy, plan->config, pass_warning, &replay->receipts);
    policy_watch(replay->policy, findings_watcher(findings));

    json_t *counts = inputs_play(&playback, error);

    if (!counts)
        return false;
    findings_finish(findings, replay->policy, replay->receipts.last_time, counts);
    warn_of_limits(replay);
    return !replay->receipts.is_out_of_memory || error_set(error, "out of memory");
}

struct findings *replay_run(const struct replay_plan *plan, struct error *error)
{
    struct replay replay = {.plan = plan, .policy = judging_create(plan->config, error)};

    if (!replay.policy)
        return NULL;
    replay.findings = findings_create(plan->config);
    replay.records = plan->wants_records ? record_writer_create(plan->config, STDOUT_FILENO) : NULL;

    bool is_ready = receipts_init(&replay.receipts, replay.policy, plan->config, take_draft) &&
                    replay.findings && (replay.records || !plan->wants_records);
    bool done = is_ready ? play(&replay, error) : error_set(error, "out of memory");

    finish_records(&replay);
    receipts_uninit(&replay.receipts);
    policy_destroy(replay.policy);
    sessions_destroy(replay.sessions);
    if (done)
        return replay.findings;
    findings_destroy(replay.findings);
    return NULL;
}
