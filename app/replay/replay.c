#include "replay/replay.h"

#include <stdlib.h>
#include <unistd.h>

#include "replay/inputs.h"
#include "replay/judging.h"
#include "replay/scribe.h"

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
    struct findings *findings;
    struct scribe *scribe; /* NULL if no records are wanted, or no more can be written */
    bool is_out_of_memory;
};

/* A request between its verdict and the end of its answer. */
struct receipt {
    enum verdict_kind kind;
    struct findings_entry entry;
    struct draft draft[]; /* one with its texts, if there is a scribe */
};

struct config *replay_built_in_config(struct error *error)
{
    return config_parse(text_of(built_in_yaml), "the built-in policy", CONFIG_OFFLINE, error);
}

static void finish_records(struct replay *replay)
{
    const struct replay_audience *audience = &replay->plan->audience;
    int fault = replay->scribe ? scribe_finish(replay->scribe) : 0;

    replay->scribe = NULL;
    if (fault)
        audience->records_failed(audience->context, fault);
}

static void *begin(void *context, const struct sighting *sighting)
{
    struct replay *replay = context;
    struct receipt *receipt = malloc(sizeof *receipt + (replay->scribe ? draft_size(sighting) : 0));
    struct verdict verdict;

    judging_decide(replay->policy, replay->plan->config, sighting, &verdict);
    if (!receipt) {
        replay->is_out_of_memory = true;
        return NULL;
    }
    receipt->kind = verdict.kind;
    receipt->entry = findings_begin(replay->findings, sighting, &verdict);
    if (replay->scribe)
        draft_fill(receipt->draft, sighting, &verdict);
    return receipt;
}

static void end(void *context, void *own_ticket, const struct ending *ending)
{
    struct replay *replay = context;
    struct receipt *receipt = own_ticket;

    if (!receipt)
        return;
    findings_end(replay->findings, &receipt->entry, ending);
    if (replay->scribe) {
        receipt->draft->status = ending->status;
        receipt->draft->duration = ending->duration;
        if (!scribe_add(replay->scribe, receipt->draft))
            finish_records(replay);
    }
    free(receipt);
}

static enum verdict_kind verdict_of(void *context, void *receipt)
{
    (void)context;
    return receipt ? ((const struct receipt *)receipt)->kind : VERDICT_REJECTED;
}

static void pass_warning(void *context, const char *message)
{
    struct replay *replay = context;

    findings_warn(replay->findings, message);
    replay->plan->audience.warn(replay->plan->audience.context, message);
}

static void pass_progress(void *context, uint64_t bytes_read, uint64_t total)
{
    const struct replay_audience *audience = &((struct replay *)context)->plan->audience;

    audience->progress(audience->context, bytes_read, total);
}

static bool play(struct replay *replay, struct error *error)
{
    const struct replay_plan *plan = replay->plan;
    struct findings *findings = replay->findings;
    const struct playback playback = {
        .paths = plan->paths,
        .path_count = plan->path_count,
        .witness = {.context = replay, .begin = begin, .end = end},
        .head_bytes = plan->config->limits.head_bytes,
        .warn = pass_warning,
        .progress = plan->audience.progress ? pass_progress : NULL,
        .out_directory = plan->out_directory,
        .verdict_of = verdict_of,
    };

    findings->config_path = plan->config_path;
    findings->paths = plan->paths;
    findings->path_count = plan->path_count;
    policy_watch(replay->policy, stays_watcher(&findings->stays));

    json_t *counts = inputs_play(&playback, error);

    if (!counts)
        return false;
    judging_advance(replay->policy, findings->last);
    findings_finish(findings, replay->policy, counts);
    if (findings->figures.book_full || findings->figures.list_full)
        pass_warning(replay, "more clients were active or listed at once than limits.clients, so "
                             "some shared an allowance or went unlisted, as they would live");
    return !replay->is_out_of_memory || error_set(error, "out of memory");
}

struct findings *replay_run(const struct replay_plan *plan, struct error *error)
{
    struct replay replay = {.plan = plan, .policy = judging_create(plan->config, error)};

    if (!replay.policy)
        return NULL;
    replay.findings = findings_create(plan->config);
    replay.scribe = plan->wants_records ? scribe_create(plan->config, STDOUT_FILENO) : NULL;

    bool is_ready = replay.findings && (replay.scribe || !plan->wants_records);
    bool done = is_ready ? play(&replay, error) : error_set(error, "out of memory");

    finish_records(&replay);
    policy_destroy(replay.policy);
    if (done)
        return replay.findings;
    findings_destroy(replay.findings);
    return NULL;
}
